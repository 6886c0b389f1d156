// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/windows.h>

#include "simd/scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/windows.cc"
#include <hwy/foreach_target.h>

#include "simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

/// out = (in - dc) * rotations, for `count` samples.
void derotate(const sample* in, const sample* dc, const sample* rotations, size_t count,
              sample* out)
{
    size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    const auto load = [](const sample* from)
                          HWY_ATTR { return hn::LoadU(df, reinterpret_cast<const float*>(from)); };
    for (; i + lanes / 2 <= count; i += lanes / 2) {
        const floats x = load(in + i) - load(dc + i), rotation = load(rotations + i);
        const floats crossed = hn::Reverse2(df, x) * hn::DupOdd(rotation);
        hn::StoreU(hn::MulAdd(x, hn::DupEven(rotation), hn::OddEven(crossed, hn::Neg(crossed))), df,
                   reinterpret_cast<float*>(out + i));
    }
#endif
    for (; i < count; i++)
        out[i] = (in[i] - dc[i]) * rotations[i];
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(derotate);

void cut_windows(const sample* received, size_t antennas, windows where, const sample* dc,
                 double frequency, sample* out)
{
    // A stretch of a window is laid out flat, so that any number of antennas fills the vectors.
    const size_t stretch = 1024 / (antennas + 1) + 1;
    thread_local scratch<sample> memory;
    sample* const offsets = memory.get(2 * stretch * antennas + 1);
    sample* const rotations = offsets + stretch * antennas;
    for (size_t t = 0; t < stretch; t++)
        std::copy_n(dc, antennas, offsets + t * antennas);

    const auto kernel = HWY_DYNAMIC_DISPATCH(derotate);
    const std::complex<double> step = std::polar(1.0, -2 * M_PI * frequency);
    std::complex<double> rotation = 1;
    for (size_t first = 0; first < where.length; first += stretch) {
        const size_t length = std::min(stretch, where.length - first);
        for (size_t t = 0; t < length; t++, rotation *= step)
            std::fill_n(rotations + t * antennas, antennas, sample(rotation));
        for (size_t w = 0; w < where.count; w++)
            kernel(received + (w * where.distance + first) * antennas, offsets, rotations,
                   length * antennas, out + (w * where.length + first) * antennas);
    }
}

} // namespace gr::pim
#endif
