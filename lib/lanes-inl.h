// SPDX-License-Identifier: GPL-3.0-or-later
// Vectors of floats, and quick logarithms of them. Highway includes this file once for each target.
#if defined(GR_PIM_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_PIM_LANES_INL_H
#undef GR_PIM_LANES_INL_H
#else
#define GR_PIM_LANES_INL_H
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, 16> df;
using floats = hn::Vec<decltype(df)>;
constexpr size_t lanes = hn::MaxLanes(df);

HWY_INLINE floats all(float value)
{
    return hn::Set(df, value);
}

HWY_INLINE floats load(const float* from)
{
    return hn::LoadU(df, from);
}

HWY_INLINE void store(floats value, float* to)
{
    hn::StoreU(value, df, to);
}

HWY_INLINE float total(floats value)
{
    return hn::GetLane(hn::SumOfLanes(df, value));
}

/// ln(x) for positive, normal x: within 1e-4, and within 3e-4 of itself near x = 1.
HWY_INLINE floats quick_log(floats x)
{
    const hn::RebindToSigned<decltype(df)> di;
    const auto root_half = hn::Set(di, 0x3f3504f3), bits = hn::BitCast(di, x) - root_half;
    const floats m = hn::BitCast(df, hn::And(bits, hn::Set(di, 0x7fffff)) + root_half) - all(1);
    floats series = hn::MulAdd(m, all(0.1741f), all(-0.2707f));
    series = hn::MulAdd(m, series, all(0.3364f));
    series = hn::MulAdd(m, series, all(-0.4995f));
    return hn::MulAdd(hn::ConvertTo(df, hn::ShiftRight<23>(bits)), all(0.69314718f),
                      hn::MulAdd(m * m, series, m));
}

/// exp(-x) for x of 0 or more, within 2e-4 of itself, and never under exp(-40).
HWY_INLINE floats quick_decay(floats x)
{
    const hn::RebindToSigned<decltype(df)> di;
    const floats power = hn::Min(x, all(40)) * all(1.44269504f);
    const auto whole = hn::ConvertTo(di, power);
    const floats part = power - hn::ConvertTo(df, whole);
    floats series = hn::MulAdd(part, all(-0.03951f), all(0.23059f));
    series = hn::MulAdd(part, hn::MulAdd(part, series, all(-0.69107f)), all(0.99995f));
    return hn::BitCast(df, hn::BitCast(di, series) - hn::ShiftLeft<23>(whole));
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
