// SPDX-License-Identifier: GPL-3.0-or-later
// Vectors of real and complex numbers. Highway includes this file once for each target.
#if defined(GR_PIM_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_PIM_LANES_INL_H
#undef GR_PIM_LANES_INL_H
#else
#define GR_PIM_LANES_INL_H
#endif

#include <hwy/highway.h>

#include <complex>

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

// Every FFT length divides by 8.
constexpr hn::CappedTag<float, 8> df;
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

/// Calls use(first, fresh) along `count` values, at least `lanes` of them. The last vector overlaps
/// the one before, and there `fresh` is 0 and not 1.
template <class Use>
HWY_INLINE void along_row(size_t count, Use use)
{
    size_t k = 0;
    for (; k + lanes <= count; k += lanes)
        use(k, all(1));
    if (k < count)
        use(count - lanes, hn::IfThenZeroElse(hn::FirstN(df, k + lanes - count), all(1)));
}

/// Swaps the vectors' index with their lanes'.
HWY_INLINE void transpose([[maybe_unused]] floats* rows)
{
#if HWY_TARGET != HWY_SCALAR
    for (floats* four = rows; four < rows + lanes; four += 4) {
        for (size_t stage = 0; stage < 2; stage++) {
            const floats a = four[0], b = four[1], c = four[2], d = four[3];
            four[0] = hn::InterleaveLower(df, a, c);
            four[1] = hn::InterleaveUpper(df, a, c);
            four[2] = hn::InterleaveLower(df, b, d);
            four[3] = hn::InterleaveUpper(df, b, d);
        }
    }
    for (size_t i = 0; i + 4 < lanes; i++) {
        const floats low = rows[i], high = rows[i + 4];
        rows[i] = hn::ConcatLowerLower(df, high, low);
        rows[i + 4] = hn::ConcatUpperUpper(df, high, low);
    }
#endif
}

/// A complex number in each lane.
struct numbers {
    floats real, imag;
};

HWY_INLINE numbers read(const float* from, size_t distance = lanes)
{
    return {load(from), load(from + distance)};
}

/// From anything that has the arrays `real` and `imag`.
template <class Split>
HWY_INLINE numbers read_at(const Split& from, size_t index)
{
    return {load(&from.real[index]), load(&from.imag[index])};
}

HWY_INLINE void write(numbers value, float* to, size_t distance = lanes)
{
    store(value.real, to);
    store(value.imag, to + distance);
}

HWY_INLINE numbers all(std::complex<float> value)
{
    return {all(value.real()), all(value.imag())};
}

HWY_INLINE numbers operator+(numbers a, numbers b)
{
    return {a.real + b.real, a.imag + b.imag};
}

HWY_INLINE numbers operator-(numbers a, numbers b)
{
    return {a.real - b.real, a.imag - b.imag};
}

HWY_INLINE numbers operator*(numbers a, floats b)
{
    return {a.real * b, a.imag * b};
}

HWY_INLINE numbers operator*(numbers a, numbers b)
{
    return {hn::NegMulAdd(a.imag, b.imag, a.real * b.real),
            hn::MulAdd(a.imag, b.real, a.real * b.imag)};
}

/// sum + a * b
HWY_INLINE numbers plus(numbers sum, numbers a, numbers b)
{
    return {hn::NegMulAdd(a.imag, b.imag, hn::MulAdd(a.real, b.real, sum.real)),
            hn::MulAdd(a.imag, b.real, hn::MulAdd(a.real, b.imag, sum.imag))};
}

HWY_INLINE numbers conjugate(numbers a)
{
    return {a.real, hn::Neg(a.imag)};
}

HWY_INLINE floats power(numbers a)
{
    return hn::MulAdd(a.real, a.real, a.imag * a.imag);
}

HWY_INLINE std::complex<float> total(numbers value)
{
    return {total(value.real), total(value.imag)};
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
    const floats halvings = hn::Min(x, all(40)) * all(1.44269504f);
    const auto whole = hn::ConvertTo(di, halvings);
    const floats part = halvings - hn::ConvertTo(df, whole);
    floats series = hn::MulAdd(part, all(-0.03951f), all(0.23059f));
    series = hn::MulAdd(part, hn::MulAdd(part, series, all(-0.69107f)), all(0.99995f));
    return hn::BitCast(df, hn::BitCast(di, series) - hn::ShiftLeft<23>(whole));
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
