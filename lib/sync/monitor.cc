// SPDX-License-Identifier: GPL-3.0-or-later
// Cheap tests for a signal that the receiver has not accounted for. They read a few samples in a
// hundred, and say where the slower search through a whitening filter is worth its time.
#include <gnuradio/pim/detail/monitor.h>

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/monitor.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using namespace detail;

constexpr size_t probe_row = probe_length + 8; // with room for the lags

/// One antenna's samples of a probe, less their mean, at unit energy.
struct probe {
    float parts[2 * probe_row];

    HWY_INLINE numbers operator[](size_t t) const { return read(parts + t, probe_row); }

    HWY_INLINE void take(const sample* from, size_t distance)
    {
        for (size_t t = 0; t < probe_row; t++) {
            parts[t] = from[t * distance].real();
            parts[probe_row + t] = from[t * distance].imag();
        }
        numbers sum = all(sample());
        for (size_t t = 0; t < probe_row; t += lanes)
            sum = sum + (*this)[t];
        const sample dc = total(sum) / float(probe_row);
        floats energies = hn::Zero(df);
        for (size_t t = 0; t < probe_length; t += lanes)
            energies = energies + power((*this)[t] - all(dc));
        // An input that is stuck at one value leaves the rounding of its mean.
        const float energy = total(energies), least = 1e-30f + 1e-9f * std::norm(dc);
        const floats scale = all(energy > least && energy < 1e30f ? 1 / std::sqrt(energy) : 0);
        for (size_t t = 0; t < probe_row; t += lanes)
            write(((*this)[t] - all(dc)) * scale, parts + t, probe_row);
    }
};

HWY_INLINE float squared_correlation(const probe& a, const probe& b, size_t lag)
{
    numbers sum = all(sample());
    for (size_t t = 0; t < probe_length; t += lanes)
        sum = plus(sum, conjugate(a[t]), b[t + lag]);
    return std::norm(total(sum));
}

float portmanteau(const sample* samples, size_t antennas)
{
    probe rows[probed_antennas];
    const size_t count = std::min(antennas, probed_antennas);
    float sum = 0;
    for (size_t i = 0; i < count; i++) {
        rows[i].take(samples + i * antennas / count, antennas);
        for (size_t lag = 1; lag <= 3; lag++)
            sum += squared_correlation(rows[i], rows[i], lag);
        if (i > 0)
            sum += squared_correlation(rows[i - 1], rows[i], 0) +
                   squared_correlation(rows[i - 1], rows[i], 1) +
                   squared_correlation(rows[i], rows[i - 1], 1);
    }
    return float(probe_length) * sum;
}

std::vector<size_t> onsets_in(const float* energies, size_t antennas, size_t blocks, float ratio)
{
    std::vector<size_t> found;
    const size_t count = (blocks - 1) * antennas;
    const auto look = [&](size_t i) {
        const float *const before = energies + i / antennas * antennas, *const now =
                                                                            before + antennas;
        size_t risen = 0;
        for (size_t n = 0; n < antennas; n++)
            risen += !(now[n] <= ratio * before[n]);
        if (2 * risen >= antennas && (found.empty() || found.back() < i / antennas + 1))
            found.push_back(i / antennas + 1);
    };
    for (size_t i = 0; i < count; i += lanes) {
        if (i + lanes <= count &&
            hn::AllTrue(df, load(energies + i + antennas) <= all(ratio) * load(energies + i)))
            continue;
        for (size_t j = i / antennas * antennas; j < std::min(i + lanes, count); j += antennas)
            look(j);
    }
    return found;
}

void residuals_of(const numerology& shape, stream_view stream, double cfo, const sample* dc,
                  const float* gains, size_t symbols, float* residuals)
{
    // Four samples make a whole number of vectors, whatever the number of antennas.
    const size_t antennas = stream.antennas, width = 8 * antennas;
    const sample turn(std::polar(1.0, 2 * M_PI * cfo));
    std::vector<float> table(3 * width);
    float *const weights = table.data(), *const offsets = weights + width,
                 *const crossed = offsets + width;
    for (size_t i = 0; i < width; i++) {
        const size_t n = i / 2 % antennas;
        const sample offset = dc[n] - turn * dc[n];
        weights[i] = gains[n];
        offsets[i] = i % 2 ? offset.imag() : offset.real();
        crossed[i] = i % 2 ? turn.imag() : -turn.imag();
    }
    for (size_t s = 0; s < symbols; s++) {
        const auto first = ptrdiff_t(s * shape.symbol_length() + shape.prefix - prefix_samples / 2);
        const auto early =
            reinterpret_cast<const float*>(stream.at(first, shape.fft_length + prefix_samples));
        const float* const late = early + 2 * shape.fft_length * antennas;
        floats sum = hn::Zero(df);
        for (size_t row = 0; row < prefix_samples / 4 * width; row += width) {
            for (size_t i = 0; i < width; i += lanes) {
                const floats a = load(early + row + i);
#if HWY_TARGET == HWY_SCALAR
                const floats swapped = load(early + row + (i ^ 1));
#else
                const floats swapped = hn::Reverse2(df, a);
#endif
                const floats turned = hn::MulAdd(swapped, load(crossed + i), a * all(turn.real()));
                const floats left =
                    (load(late + row + i) - turned - load(offsets + i)) * load(weights + i);
                sum = hn::MulAdd(left, left, sum);
            }
        }
        residuals[s] = total(sum);
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(portmanteau);
HWY_EXPORT(onsets_in);
HWY_EXPORT(residuals_of);

float detail::colour(stream_view stream, ptrdiff_t first)
{
    return HWY_DYNAMIC_DISPATCH(portmanteau)(stream.at(first, probe_length + 8), stream.antennas);
}

std::vector<size_t> detail::find_onsets(const float* energies, size_t antennas, size_t blocks,
                                        float ratio)
{
    if (antennas == 0 || blocks < 2)
        return {};
    return HWY_DYNAMIC_DISPATCH(onsets_in)(energies, antennas, blocks, ratio);
}

detail::residual_levels detail::prefix_residual(const numerology& shape, stream_view stream,
                                                double cfo, const sample* dc, const float* gains)
{
    // The last symbol's prefix repeats past the end of the burst's samples.
    const size_t symbols = std::max<size_t>(stream.length / shape.symbol_length(), 1) - 1;
    if (symbols <= residual_symbols || shape.prefix < prefix_samples)
        return {0, 0};
    std::vector<float> each(symbols);
    HWY_DYNAMIC_DISPATCH(residuals_of)(shape, stream, cfo, dc, gains, symbols, each.data());
    float first = 0, highest = 0;
    for (size_t s = 0; s + residual_symbols <= symbols; s++) {
        float sum = 1e-30f;
        for (size_t i = 0; i < residual_symbols; i++)
            sum += each[s + i];
        first = s ? first : sum;
        highest = std::max(highest, sum);
    }
    // Each difference has the noise of two samples, and the gains are those of a carrier.
    const float unit = float(2 * residual_symbols * prefix_samples) / float(shape.fft_length);
    return {first / unit, highest / unit};
}

} // namespace gr::pim
#endif
