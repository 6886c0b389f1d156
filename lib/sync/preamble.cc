// SPDX-License-Identifier: GPL-3.0-or-later
// The preamble's spectra, with narrowband interference limited. With each antenna scaled to unit
// power, let p[k] be the sum of |A[n, k]|^2 + |B[n, k]|^2 over the antennas. Bin k is weighted by
//
//     t[k] = min(1, tone_limit median(p) / p[k]),
//
// so that the stronger a tone is, the less its bin counts. The median is that of the carriers.
// Bins that no CFO can bring a carrier to hold only noise, and have t = 0.
#include "sync/estimators.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/preamble.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using namespace detail;

// Fading seldom lifts a bin 6 dB over the median carrier, so past that a tone is suspected: with
// Rayleigh fading it does so in 2^-4 of the bins at one antenna. Set by judgement.
constexpr float tone_limit = 4;

/// The mean of each antenna's `count` samples, which is a multiple of 4.
std::vector<sample> dc_of(const sample* samples, size_t count, size_t antennas)
{
    const size_t width = 8 * antennas;
    const float* const parts = reinterpret_cast<const float*>(samples);
    std::vector<float> sums(width);
    for (size_t row = 0; row < count / 4; row++)
        for (size_t i = 0; i < width; i += lanes)
            store(load(&sums[i]) + load(parts + row * width + i), &sums[i]);
    std::vector<sample> found(antennas);
    for (size_t row = 0; row < 4; row++)
        for (size_t n = 0, i = 2 * row * antennas; n < antennas; n++, i += 2)
            found[n] += sample(sums[i], sums[i + 1]) / float(count);
    return found;
}

/// Writes p[k] and returns the antennas' scales. It clears the spectra of dead antennas.
std::vector<float> normalise(antenna_spectra early, antenna_spectra late,
                             const std::vector<sample>& dc, float* powers)
{
    const size_t bins = early.bins;
    thread_local scratch<float> memory;
    float* const own = memory.get(bins);
    std::vector<float> scales(early.antennas);
    std::fill_n(powers, bins, 0.0f);
    for (size_t n = 0; n < early.antennas; n++) {
        floats sum = hn::Zero(df);
        for (size_t k = 0; k < bins; k += lanes) {
            store(power(read(early[n] + k, bins)) + power(read(late[n] + k, bins)), own + k);
            sum = sum + load(own + k);
        }
        // An input that is stuck at one value leaves the rounding of its mean.
        const float least = 1e-30f + 1e-9f * float(bins) * std::norm(dc[n]);
        if (const float mean = total(sum) / float(bins); mean > least && mean < 1e30f) {
            const floats scale = all(scales[n] = 1 / mean);
            for (size_t k = 0; k < bins; k += lanes)
                store(hn::MulAdd(load(own + k), scale, load(powers + k)), powers + k);
        } else {
            std::fill_n(early[n], 2 * bins, 0.0f);
            std::fill_n(late[n], 2 * bins, 0.0f);
        }
    }
    return scales;
}

/// The carriers are the strongest bins, wherever the CFO has put them. It looks at 64 to 127 bins.
float median_carrier(const float* powers, size_t bins, size_t carriers)
{
    const size_t step = std::max<size_t>(bins / 64, 1), count = bins / step;
    float some[128];
    for (size_t i = 0; i < count; i++)
        some[i] = powers[i * step];
    float* const median = some + count - (carriers / 2 + step - 1) / step;
    std::nth_element(some, median, some + count);
    return *median;
}

preamble_spectra transform_periods(const numerology& shape, const preamble_pattern& pattern,
                                   stream_view stream, ptrdiff_t first, double cfo,
                                   scratch<float>& storage)
{
    const size_t bins = shape.fft_length, antennas = stream.antennas;
    std::vector<sample> dc = dc_of(stream.at(first, 2 * bins), 2 * bins, antennas);
    const antenna_spectra early{storage.get((4 * antennas + 1) * bins), antennas, bins};
    const antenna_spectra late{early[antennas], antennas, bins};
    transform_to_planes(shape.plan, {stream, first, 2, bins, cfo, dc.data()}, {shape.plan.places},
                        early.first);

    thread_local scratch<float> memory;
    float *const powers = memory.get(bins), *const bin_weights = late[antennas];
    std::vector<float> scales = normalise(early, late, dc, powers);
    const floats limit = all(tone_limit * median_carrier(powers, bins, shape.carriers) + 1e-30f);
    for (size_t k = 0; k < bins; k += lanes)
        store(limit / hn::Max(load(powers + k), limit), bin_weights + k);
    const auto edge = size_t(shape.frequency(shape.carriers - 1) + 2 +
                             std::max(-pattern.integer_cfos.front(), pattern.integer_cfos.back()));
    if (2 * edge < bins)
        std::fill(bin_weights + edge, bin_weights + bins - edge + 1, 0.0f);
    return {early, late, bin_weights, std::move(scales), std::move(dc)};
}

preamble_band sum_periods(const numerology& shape, const preamble_pattern& pattern,
                          const preamble_spectra& heard, const fractional_cfo_estimate& fractional,
                          scratch<float>& storage)
{
    const int least = pattern.integer_cfos.front(), most = pattern.integer_cfos.back();
    const size_t bins = shape.fft_length, antennas = heard.early.antennas;
    const size_t lowest = shape.bin(shape.frequency(0) + least);
    const size_t span = pattern.differential.size() + size_t(most - least + 7) / 8 * 8 + 8;
    const antenna_spectra band{storage.get(2 * antennas * span), antennas, span};
    thread_local scratch<float> memory;
    float* const sum = memory.get(2 * bins);
    const numbers derotation = all(sample(std::polar(1.0, -2 * M_PI * fractional.cfo)));
    for (size_t n = 0; n < antennas; n++) {
        const float *const a = heard.early[n], *const b = heard.late[n],
                           *const t = heard.bin_weights;
        const floats root = all(std::sqrt(fractional.weights[n]));
        for (size_t k = 0; k < bins; k += lanes)
            write(plus(read(a + k, bins), read(b + k, bins), derotation) * (root * load(t + k)),
                  sum + k, bins);
        // The band goes round the end of the FFT.
        for (size_t part = 0; part < 2; part++)
            for (size_t done = 0, from = lowest; done < span; done += bins - from, from = 0)
                std::copy_n(sum + part * bins + from, std::min(bins - from, span - done),
                            band[n] + part * span + done);
    }
    return {band, least};
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(transform_periods);
HWY_EXPORT(sum_periods);

detail::preamble_spectra detail::observe_preamble(const numerology& shape,
                                                  const preamble_pattern& pattern,
                                                  stream_view stream, ptrdiff_t first, double cfo,
                                                  scratch<float>& storage)
{
    return HWY_DYNAMIC_DISPATCH(transform_periods)(shape, pattern, stream, first, cfo, storage);
}

detail::preamble_band detail::add_periods(const numerology& shape, const preamble_pattern& pattern,
                                          const preamble_spectra& heard,
                                          const fractional_cfo_estimate& fractional,
                                          scratch<float>& storage)
{
    return HWY_DYNAMIC_DISPATCH(sum_periods)(shape, pattern, heard, fractional, storage);
}

} // namespace gr::pim
#endif
