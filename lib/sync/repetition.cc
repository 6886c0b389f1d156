// SPDX-License-Identifier: GPL-3.0-or-later
// The sums that the preamble search is made of: the stream's autocorrelation at one lag, and its
// energy, block by block. They are taken of u[t] = y[t + 2] - y[t], which has no DC offset.
// sync/peaks.cc gives the metric.
#include <gnuradio/pim/detail/search.h>
#include <gnuradio/pim/repetition.h>

#include "simd/scratch.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/repetition.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

/// @param reals  room for three periods
template <class Count>
HWY_INLINE void correlate_in(const float* stream, Count antennas, size_t lag, size_t block,
                             size_t blocks, float* __restrict reals, float* __restrict sums)
{
    // After this many floats, each lane holds the same antenna again.
    const size_t width = 2 * antennas, period = lanes % width ? std::lcm(width, lanes) : lanes;
    const size_t near = difference_lag * width, far = lag * width, size = block * width;
    float *const imags = reals + period, *const energies = imags + period;
    const auto difference = [&](const float* at) HWY_ATTR { return load(at + near) - load(at); };

    for (size_t b = 0; b < blocks; b++, stream += size) {
        // The block is read column by column, which the processor's own prefetching cannot follow.
        auto ahead = reinterpret_cast<uintptr_t>(stream + far + size) + 1024;
        for (size_t column = 0; column < period; column += lanes) {
            floats real = hn::Zero(df), imag = real, early = real, late = real;
            for (size_t i = column; i < size; i += period, ahead += lanes * sizeof(float)) {
                __builtin_prefetch(reinterpret_cast<const void*>(ahead), 0, 2);
                const floats u = difference(stream + i), v = difference(stream + i + far);
                real = hn::MulAdd(u, v, real);
                early = hn::MulAdd(u, u, early);
                late = hn::MulAdd(v, v, late);
#if HWY_TARGET == HWY_SCALAR
                imag = hn::MulAdd(u, difference(stream + (i ^ 1) + far), imag);
#else
                imag = hn::MulAdd(u, hn::Reverse2(df, v), imag);
#endif
            }
            store(real, reals + column);
            store(imag, imags + column);
            store(early + late, energies + column);
        }
        for (float* part = reals; part <= energies; part += period)
            for (size_t first = width; first < period; first += width)
                for (size_t i = 0; i < width; i++)
                    part[i] += part[first + i];
        float* __restrict const out = sums + b * antennas;
        const size_t size_of_part = blocks * antennas;
        for (size_t n = 0; n < antennas; n++)
            out[n] = reals[2 * n] + reals[2 * n + 1];
        for (size_t n = 0; n < antennas; n++)
            out[size_of_part + n] = imags[2 * n] - imags[2 * n + 1];
        for (size_t n = 0; n < antennas; n++)
            out[2 * size_of_part + n] = (energies[2 * n] + energies[2 * n + 1]) / 2;
    }
}

void correlate(const float* stream, size_t antennas, size_t lag, size_t block, size_t blocks,
               float* sums)
{
    // With few antennas, taking the lanes apart is most of the work, unless its loops unroll.
    const auto with_constant = [&](auto count) HWY_ATTR {
        float parts[3 * 8];
        correlate_in(stream, count, lag, block, blocks, parts, sums);
    };
    if (antennas == 1)
        return with_constant(std::integral_constant<size_t, 1>());
    if (antennas == 2)
        return with_constant(std::integral_constant<size_t, 2>());
    if (antennas == 4)
        return with_constant(std::integral_constant<size_t, 4>());
    thread_local scratch<float> memory;
    float* const parts = memory.get(3 * std::lcm(2 * antennas, lanes));
    correlate_in(stream, antennas, lag, block, blocks, parts, sums);
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(correlate);

void detail::repetition_by_antenna(const sample* received, size_t antennas, size_t lag,
                                   size_t block, size_t blocks, float* sums)
{
    if (block % 8 != 0)
        throw std::invalid_argument("the block length must be a multiple of 8");
    if (antennas > 0) {
        const auto kernel = HWY_DYNAMIC_DISPATCH(correlate);
        kernel(reinterpret_cast<const float*>(received), antennas, lag, block, blocks, sums);
    }
}

void measure_repetition(const sample* received, size_t antennas, size_t lag, size_t block,
                        size_t blocks, sample* products, float* energies)
{
    std::vector<float> sums(3 * antennas);
    const auto part = [&](size_t index) {
        const float* first = sums.data() + index * antennas;
        return std::accumulate(first, first + antennas, 0.0f);
    };
    for (size_t b = 0; b < blocks; b++) {
        detail::repetition_by_antenna(received + b * block * antennas, antennas, lag, block, 1,
                                      sums.data());
        products[b] = {part(0), part(1)};
        energies[b] = part(2);
    }
}

} // namespace gr::pim
#endif
