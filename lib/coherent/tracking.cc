// SPDX-License-Identifier: GPL-3.0-or-later
// What the oscillators and clocks add to carrier k of symbol s: exp(j (phi[s] + delta (s - s0) k)).
// Both are estimated from the products c = z x* of the combined cells z with what they are known to
// hold, over their noise.
//
// The drift delta is the one that makes each symbol's products add up best,
//
//     C[s] = sum_k c[s, k] exp(-j delta (s - s0) k),    delta = argmax sum_s |C[s]|,
//
// which is its ML estimate if phi is free. It is sought on a grid, and refined by a parabola.
//
// The common phase phi is a steady frequency and a random walk. The phase of C[s] measures it with
// the variance r = 1 / (2 |C|). With steps of variance q, the walk's Wiener smoother weighs a
// symbol that is i away by lambda^|i|, where lambda + 1 / lambda = 2 + q / r. The mean cosine of
// the measured steps, about their mean, is exp(-(q + 2 r) / 2), which gives q.
#include <gnuradio/pim/detail/coherent.h>

#include <algorithm>
#include <cmath>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coherent/tracking.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using detail::cell_grid;

// All three are set by judgement. Neighbouring carriers are added up in so many bands before the
// search, whose drifts lie so many radians apart at the band's edge and the burst's end.
constexpr size_t bands = 16;
constexpr float search_step = 0.6f;
// q / r is taken to be at least this, since its estimate is no more exact than that.
constexpr double least_walk = 0.05;

/// exp(j angle), within 1e-5 for a small one, by Taylor's series for a quarter of the angle.
HWY_INLINE numbers phasor(floats angle)
{
    const floats cycles = angle * all(float(0.5 / M_PI));
    const floats x = (cycles - hn::Round(cycles)) * all(float(M_PI / 2)), square = x * x;
    floats cosine = hn::MulAdd(square, all(1 / 40320.0f), all(-1 / 720.0f));
    cosine = hn::MulAdd(square, hn::MulAdd(square, cosine, all(1 / 24.0f)), all(-0.5f));
    floats sine = hn::MulAdd(square, all(-1 / 5040.0f), all(1 / 120.0f));
    sine = hn::MulAdd(square, hn::MulAdd(square, sine, all(-1 / 6.0f)), all(1));
    const numbers quarter{hn::MulAdd(square, cosine, all(1)), x * sine}, half = quarter * quarter;
    return half * half;
}

HWY_INLINE numbers read_samples(const sample* from)
{
    numbers found;
    hn::LoadInterleaved2(df, reinterpret_cast<const float*>(from), found.real, found.imag);
    return found;
}

void turn(const cell_grid& in, const float* phases, const float* slopes, sample* out)
{
    for (size_t s = 0, first = 0; s < in.symbols; s++, first += in.carriers) {
        along_row(in.carriers, [&](size_t k, floats) HWY_ATTR {
            const floats angle =
                hn::MulAdd(all(slopes[s]), load(in.frequencies + k), all(phases[s]));
            const numbers value = read_samples(in.values + first + k) * phasor(angle);
            hn::StoreInterleaved2(value.real, value.imag, df,
                                  reinterpret_cast<float*>(out + first + k));
        });
    }
}

float likeliest_drift(const cell_grid& in, float widest, float origin)
{
    float centres[bands], reach = 0;
    std::vector<float> sums(in.symbols * 2 * bands);
    for (size_t band = 0; band < bands; band++) {
        const size_t first = band * in.carriers / bands, end = (band + 1) * in.carriers / bands;
        centres[band] = (in.frequencies[first] + in.frequencies[end - 1]) / 2;
        reach = std::max(reach, std::abs(centres[band]));
        for (size_t s = 0; s < in.symbols; s++) {
            sample sum;
            for (size_t k = first; k < end; k++)
                sum += in.values[s * in.carriers + k];
            sums[2 * s * bands + band] = sum.real(), sums[(2 * s + 1) * bands + band] = sum.imag();
        }
    }
    reach *= std::max(std::abs(origin), std::abs(float(in.symbols - 1) - origin));
    const int count = std::max(int(std::ceil(widest * reach / search_step)), 1);
    std::vector<double> scores;
    for (int tried = -count; tried <= count; tried++) {
        double score = 0;
        for (size_t s = 0; s < in.symbols; s++) {
            const floats slope = all(widest * float(-tried) / float(count) * (float(s) - origin));
            numbers sum = all(sample());
            for (size_t band = 0; band < bands; band += lanes)
                sum = plus(sum, read(&sums[2 * s * bands + band], bands),
                           phasor(slope * load(centres + band)));
            score += std::sqrt(std::norm(std::complex<double>(total(sum))));
        }
        scores.push_back(score);
    }
    const auto best = std::clamp(std::max_element(scores.begin(), scores.end()), scores.begin() + 1,
                                 scores.end() - 2);
    const double curvature = std::min(best[-1] - 2 * best[0] + best[1], -1e-30);
    const double shift = std::clamp((best[-1] - best[1]) / (2 * curvature), -1.0, 1.0);
    return float((double(best - scores.begin() - count) + shift) / count) * widest;
}

void common_phases(std::vector<std::complex<double>> sums, float* phases)
{
    const size_t count = sums.size();
    std::vector<double> sizes;
    for (auto& sum : sums)
        sizes.push_back(std::isfinite(std::norm(sum)) ? std::sqrt(std::norm(sum)) : (sum = 0, 0));
    std::vector<double> sorted = sizes;
    std::nth_element(sorted.begin(), sorted.begin() + ptrdiff_t(count / 2), sorted.end());
    const double usual = sorted[count / 2] + 1e-20;
    std::complex<double> step;
    double most = 1e-30;
    for (size_t s = 0; s < count; s++) {
        sums[s] /= std::max(sizes[s] / usual, 1.0); // or the preamble would outweigh its neighbours
        if (s > 0) {
            step += sums[s] * std::conj(sums[s - 1]);
            most += std::min(sizes[s], usual) * std::min(sizes[s - 1], usual);
        }
    }
    const double spread = -2 * std::log((std::abs(step) + 1e-30) / most);
    const double ratio = std::max(2 * usual * spread - 2, least_walk);
    const auto lambda =
        std::polar(2 / (2 + ratio + std::sqrt(ratio * (4 + ratio))), std::arg(step));
    std::vector<std::complex<double>> earlier(count);
    for (size_t s = 1; s < count; s++)
        earlier[s] = lambda * (earlier[s - 1] + sums[s - 1]);
    std::complex<double> later;
    for (size_t s = count; s-- > 0;) {
        later = std::conj(lambda) * later + sums[s];
        phases[s] = float(std::arg(earlier[s] + later));
    }
}

void track(const cell_grid& in, float widest, float origin, float* phases, float* slopes)
{
    const float drift = likeliest_drift(in, widest, origin);
    std::vector<std::complex<double>> sums;
    for (size_t s = 0; s < in.symbols; s++) {
        slopes[s] = drift * (float(s) - origin);
        numbers sum = all(sample());
        along_row(in.carriers, [&](size_t k, floats fresh) HWY_ATTR {
            sum = plus(sum, read_samples(in.values + s * in.carriers + k) * fresh,
                       phasor(all(-slopes[s]) * load(in.frequencies + k)));
        });
        sums.emplace_back(total(sum));
    }
    common_phases(std::move(sums), phases);
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(turn);
HWY_EXPORT(track);

void detail::turn_cells(const cell_grid& in, const float* phases, const float* slopes, sample* out)
{
    HWY_DYNAMIC_DISPATCH(turn)(in, phases, slopes, out);
}

void detail::track_phase(const cell_grid& products, float widest_drift, float origin, float* phases,
                         float* slopes)
{
    HWY_DYNAMIC_DISPATCH(track)(products, widest_drift, origin, phases, slopes);
}

} // namespace gr::pim
#endif
