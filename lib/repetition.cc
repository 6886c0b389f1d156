// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/repetition.h>

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "repetition.cc"
#include <hwy/foreach_target.h>

#include "tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

// All lengths are in floats.
void correlate(const float* stream, size_t near, size_t lag, size_t block, size_t blocks,
               sample* products, float* energies)
{
    const auto difference = [&](const float* at)
                                HWY_ATTR { return hn::LoadU(df, at + near) - hn::LoadU(df, at); };
    const auto total = [](floats v) HWY_ATTR { return hn::GetLane(hn::SumOfLanes(df, v)); };
    for (size_t b = 0; b < blocks; b++, stream += block) {
        floats real = hn::Zero(df), imag = real, early = real, late = real;
        for (size_t i = 0; i < block; i += lanes) {
            const floats u = difference(stream + i), v = difference(stream + i + lag);
            real = hn::MulAdd(u, v, real);
            early = hn::MulAdd(u, u, early);
            late = hn::MulAdd(v, v, late);
#if HWY_TARGET == HWY_SCALAR
            const floats other = difference(stream + (i ^ 1) + lag);
            imag = hn::MulAdd(u, i % 2 ? hn::Neg(other) : other, imag);
#else
            const floats other = hn::Reverse2(df, v);
            imag = hn::MulAdd(u, hn::OddEven(hn::Neg(other), other), imag);
#endif
        }
        products[b] = {total(real), total(imag)};
        energies[b] = total(early + late) / 2;
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(correlate);

void measure_repetition(const sample* received, size_t antennas, size_t lag, size_t block,
                        size_t blocks, sample* products, float* energies)
{
    if (block % 8 != 0)
        throw std::invalid_argument("the block length must be a multiple of 8");
    const size_t width = 2 * antennas;
    const auto kernel = HWY_DYNAMIC_DISPATCH(correlate);
    kernel(reinterpret_cast<const float*>(received), difference_lag * width, lag * width,
           block * width, blocks, products, energies);
}

} // namespace gr::pim
#endif
