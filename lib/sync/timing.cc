// SPDX-License-Identifier: GPL-3.0-or-later
// Symbol timing, from the channel's power delay profile. With the tapered preamble X and the
// integer CFO i, that profile and the timing metric are
//
//     p[d] = sum_n |IFFT_k(Z[n, k + i] X*[k])|^2,    T(d) = sum_e g(e / prefix) p[d + e].
//
// The d with the greatest T goes to the middle of the cyclic prefix. The weight
//
//     g(x) = 1.05 - clamp(|x| - 1/2, 0, 1) - 0.05 min(|x|, 1)^2
//
// is nearly flat while a path is inside the prefix. Outside it the path causes intersymbol
// interference, and g falls to 0 over the length of a prefix.
//
// Noise would decide where on that plateau the maximum lies. So p first loses (2 + 4 / sqrt(N))
// times its median, which noise at N antennas passes at one delay in 60 or fewer, but keeps 1% of
// itself.
#include "sync/estimators.h"

#include <algorithm>
#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/timing.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using namespace detail;

/// Writes p[d], for each delay up to the FFT length.
void power_delay_profile(const numerology& shape, const split_vector& tapered, antenna_spectra z,
                         size_t lowest_bin, float* profile)
{
    // The carriers are padded to a multiple of 8, and so may reach that far past the FFT.
    const size_t antennas = z.antennas, rows = shape.fft_length + 8;
    thread_local scratch<sample> memory;
    sample* const response = memory.get((rows + 1) * antennas);
    const sample* const no_dc = response + rows * antennas;
    std::fill_n(response, (rows + 1) * antennas, sample());
    // The powers of an inverse transform are those of the conjugate's forward one.
    for (size_t k = 0; k < tapered.size(); k += lanes) {
        const numbers x = read_at(tapered, k);
        for (size_t n = 0; n < antennas; n++) {
            float parts[2 * lanes];
            write(conjugate(read(z[n] + lowest_bin + k, z.bins)) * x, parts);
            for (size_t i = 0; i < lanes; i++)
                response[(k + i) * antennas + n] = {parts[i], parts[lanes + i]};
        }
    }
    transform_to_powers(shape.plan, {{response, rows, antennas}, 0, 1, 0, 0, no_dc},
                        {shape.plan.places}, profile);
}

/// Most delays hold no path, so their median is the noise. It looks at 32 to 63 of them.
void remove_noise(float* profile, size_t length, size_t antennas)
{
    const size_t step = std::max<size_t>(length / 32, 1), count = length / step;
    float some[64];
    for (size_t i = 0; i < count; i++)
        some[i] = std::min(1e30f, profile[i * step]);
    std::nth_element(some, some + count / 2, some + count);
    const floats noise = all(some[count / 2] * (2 + 4 / std::sqrt(float(antennas))));
    for (size_t d = 0; d < length; d += lanes)
        store(hn::Max(load(profile + d) - noise, load(profile + d) * all(0.01f)), profile + d);
}

ptrdiff_t best_delay(const numerology& shape, const preamble_pattern& pattern,
                     const preamble_band& band, int integer_cfo)
{
    const size_t length = shape.fft_length, reach = pattern.delay_weights.size() / 2;
    const float* const g = pattern.delay_weights.data();
    thread_local scratch<float> profile_memory, metric_memory;
    float *const profile = profile_memory.get(2 * length), *const metric =
                                                               metric_memory.get(length);
    power_delay_profile(shape, pattern.tapered, band.values, band.lowest_bin(integer_cfo), profile);
    remove_noise(profile, length, band.values.antennas);
    std::copy_n(profile, length, profile + length); // delays are cyclic
    for (size_t first = 0; first < length; first += lanes) {
        // The weights are symmetric.
        floats sums[2] = {load(profile + first + reach) * all(g[reach]), hn::Zero(df)};
        for (size_t i = 0; i < reach; i++) {
            const floats both = load(profile + first + i) + load(profile + first + 2 * reach - i);
            sums[0] = std::exchange(sums[1], hn::MulAdd(both, all(g[i]), sums[0]));
        }
        store(sums[0] + sums[1], metric + first);
    }
    return std::max_element(metric, metric + length) - metric + ptrdiff_t(reach);
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(best_delay);

std::vector<float> detail::timing_weights(const numerology& shape)
{
    // Of the many timings that keep all paths inside the prefix, this prefers the one that centres
    // them. Set by judgement, to be small beside the cost of a path outside.
    constexpr float pull = 0.05f;
    const auto reach = ptrdiff_t(std::min(3 * shape.prefix / 2, shape.fft_length / 2 - 1));
    std::vector<float> weights;
    for (ptrdiff_t delay = -reach; delay <= reach; delay++) {
        const float x = float(std::abs(delay)) / float(shape.prefix), near = std::min(x, 1.0f);
        weights.push_back(1 + pull - std::clamp(x - 0.5f, 0.0f, 1.0f) - pull * near * near);
    }
    return weights;
}

ptrdiff_t detail::estimate_delay(const numerology& shape, const preamble_pattern& pattern,
                                 const preamble_band& band, int integer_cfo)
{
    return HWY_DYNAMIC_DISPATCH(best_delay)(shape, pattern, band, integer_cfo);
}

} // namespace gr::pim
#endif
