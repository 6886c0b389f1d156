// SPDX-License-Identifier: GPL-3.0-or-later
// The soft demapper that estimates its gains and noise by expectation-maximisation (EM). The energy
// u of a carrier with the gain G, at a level of energy e, has the signal S = G e on a floor F:
//
//     mean = F + S,    variance = noise (F^2 + 2 F S) + fading S^2.
//
// The floor takes in whatever leaks from other carriers, and `fading` the error of G. The energy is
// taken to be gamma distributed with the shape a = mean^2 / variance, but with a heavier tail:
//
//     D = a (u / mean - 1 - ln(u / mean)),
//     cost = tail ln(1 + D / tail) - ln(a) / 2 + 1 / (12 a).
//
// The levels are the hidden variables. Each iteration has three steps.
//
// 1. The gains, by moments over a moving window. For a neighbour dt symbols and dk carriers away,
//
//        w = forgetting^|dt| (1 - |dk| / (width + 1)),    G = sum w (u - F) / sum w E[e].
//
//    The window leaves out the point itself, whose own noise would otherwise confirm its level.
// 2. The E step: each level's posterior is proportional to prior exp(-cost), and gives E[e].
// 3. The M step: one step of Fisher scoring on F, `noise` and `fading`, for the whole burst.
#include <gnuradio/pim/detail/demapping.h>
#include <gnuradio/pim/partition.h>

#include "simd/scratch.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "demod/em_demapper.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using detail::gain_window;
using detail::observations;

// These constants, and the limits in `refit`, were set by judgement.
// Nats past which the deviance D grows only as its logarithm: no model is right that far out.
constexpr float tail = 20;
// Standard deviations by which the mean energy of a symbol or a carrier may be out and still count.
constexpr float most_deviation = 5;
// Where `fading` starts: an error of 17% rms in a gain.
constexpr float first_fading = 0.03f;
// The least gain, in standard deviations of the floor. In a deep fade the estimate can be negative.
constexpr float least_gain = 0.02f;

struct model {
    float floor, noise, fading;
};

/// The sums of one step of Fisher scoring, with A = F^2 + 2 F S, B = S^2, and d = u - mean.
struct scores {
    floats aa, ab, bb, ad, bd, shift, weight;

    HWY_INLINE void add(floats share, floats a, floats b, floats d, floats inverse_variance)
    {
        const floats first = share * inverse_variance, square = d * d * inverse_variance;
        const floats x = a * inverse_variance, y = b * inverse_variance;
        aa = hn::MulAdd(share * x, x, aa);
        ab = hn::MulAdd(share * x, y, ab);
        bb = hn::MulAdd(share * y, y, bb);
        ad = hn::MulAdd(share * x, square, ad);
        bd = hn::MulAdd(share * y, square, bd);
        shift = hn::MulAdd(first, d, shift);
        weight = weight + first;
    }

    model refit(model old, float dimensions) const
    {
        const double xx = total(aa) + 1e-3, xy = total(ab), yy = total(bb) + 1e-3;
        const double determinant = xx * yy - xy * xy;
        const auto noise = float((yy * total(ad) - xy * total(bd)) / determinant);
        const auto fading = float((xx * total(bd) - xy * total(ad)) / determinant);
        const float floor = old.floor + total(shift) / total(weight);
        if (!std::isfinite(noise + fading + floor))
            return old;
        return {std::max(floor, old.floor / 4), std::clamp(noise, 1 / dimensions, 1.0f),
                std::clamp(fading, 1e-3f, 1.0f)};
    }
};

/// Rows of carriers, with zeros on both sides for smoothing to read.
struct field {
    float* first;
    size_t distance;

    float* operator[](size_t row) const { return first + row * distance; }
};

template <class Count>
class em_fit
{
public:
    em_fit(const observations& burst, const float* levels, Count count, gain_window window)
        : d_burst(burst), d_levels(levels), d_count(count), d_window(window),
          d_rows(burst.known_symbols + burst.symbols), d_model{burst.dimensions,
                                                               1 / burst.dimensions, first_fading}
    {
        const size_t carriers = burst.carriers, distance = carriers + window.width;
        const size_t size = (d_rows + 1) * distance + window.width;
        thread_local scratch<float> memory;
        float* next = memory.get(6 * size);
        for (field* each : {&d_sent, &d_ones, &d_in_time, &d_heard_sums, &d_sent_sums, &d_counts}) {
            *each = {next + window.width, distance};
            next += size;
        }
        std::fill_n(d_in_time[0] - window.width, size, 0.0f);
        for (size_t t = 0; t < d_rows; t++) {
            std::fill_n(d_ones[t], carriers, 1.0f);
            if (t < burst.known_symbols)
                std::copy_n(burst.known + t * carriers, carriers, d_sent[t]);
            else
                along_row(d_burst.carriers, [&](size_t k, floats) HWY_ATTR {
                    store(expected(t, k, 1), d_sent[t] + k);
                });
        }
        smooth({const_cast<float*>(burst.energies), carriers}, d_heard_sums);
        smooth(d_ones, d_counts);
    }

    /// One iteration. Returns the mean posterior entropy if it is the last.
    template <bool Last>
    float iterate(float* costs)
    {
        smooth(d_sent, d_sent_sums);
        const floats zero = hn::Zero(df);
        scores sums{zero, zero, zero, zero, zero, zero, zero};
        floats entropy = zero;
        for (size_t t = d_burst.known_symbols; t < d_rows; t++)
            along_row(d_burst.carriers, [&](size_t k, floats fresh) HWY_ATTR {
                e_step<Last>(t, k, fresh, sums, entropy, costs);
            });
        if (!Last)
            d_model = sums.refit(d_model, d_burst.dimensions);
        return total(entropy) / float(d_burst.symbols * d_burst.carriers);
    }

    /// Clears the costs of symbols and carriers whose levels no transmitter would send: those that
    /// were dropped, struck by an impulse, or covered by a tone.
    void erase(float* costs) const
    {
        const size_t carriers = d_burst.carriers, size = d_count * carriers;
        std::vector<float> excesses(carriers), variances(carriers);
        const auto far_out = [](float excess, float variance) {
            return excess * excess > most_deviation * most_deviation * (variance + 1);
        };
        for (size_t t = d_burst.known_symbols; t < d_rows; t++) {
            floats excess = hn::Zero(df), variance = excess;
            along_row(d_burst.carriers, [&](size_t k, floats fresh) HWY_ATTR {
                const floats mean = expected(t, k, 1), over = (load(d_sent[t] + k) - mean) * fresh;
                const floats spread = hn::NegMulAdd(mean, mean, expected(t, k, 2)) * fresh;
                excess = excess + over;
                variance = variance + spread;
                store(load(&excesses[k]) + over, &excesses[k]);
                store(load(&variances[k]) + spread, &variances[k]);
            });
            if (far_out(total(excess), total(variance)))
                std::fill_n(costs + (t - d_burst.known_symbols) * size, size, 0.0f);
        }
        for (size_t k = 0; k < carriers; k++)
            if (far_out(excesses[k], variances[k]))
                for (size_t row = 0; row < d_burst.symbols * d_count; row++)
                    costs[row * carriers + k] = 0;
    }

private:
    HWY_INLINE floats prior(size_t t, size_t level, size_t k) const
    {
        return load(d_burst.priors + (t - d_burst.known_symbols) * d_burst.prior_distance +
                    level * d_burst.carriers + k);
    }

    /// The prior's mean of the energy, or of its square.
    HWY_INLINE floats expected(size_t t, size_t k, int power) const
    {
        floats sum = hn::Zero(df);
        for (size_t l = 0; l < d_count; l++)
            sum =
                hn::MulAdd(prior(t, l, k), all(d_levels[l] * (power == 2 ? d_levels[l] : 1)), sum);
        return sum;
    }

    /// The moving window: each carrier's weighted sum of its neighbours, without itself.
    void smooth(field in, field out) const
    {
        const floats forgetting = all(d_window.forgetting);
        const auto width = ptrdiff_t(d_window.width);
        along_row(d_burst.carriers, [&](size_t k, floats) HWY_ATTR {
            floats sum = hn::Zero(df);
            for (size_t t = 0; t < d_rows; t++)
                store(sum = hn::MulAdd(sum, forgetting, load(in[t] + k)), d_in_time[t] + k);
            sum = hn::Zero(df);
            for (size_t t = d_rows; t-- > 0;) {
                store(load(d_in_time[t] + k) + sum, d_in_time[t] + k);
                sum = (sum + load(in[t] + k)) * forgetting;
            }
        });
        for (size_t t = 0; t < d_rows; t++) {
            along_row(d_burst.carriers, [&](size_t k, floats) HWY_ATTR {
                const float* middle = d_in_time[t] + k;
                floats sum = load(middle) - load(in[t] + k);
                for (ptrdiff_t far = 1; far <= width; far++)
                    sum = hn::MulAdd(load(middle - far) + load(middle + far),
                                     all(1 - float(far) / float(width + 1)), sum);
                store(sum, out[t] + k);
            });
        }
    }

    /// The gains and the E step, on a few carriers of one symbol.
    template <bool Last>
    HWY_INLINE void e_step(size_t t, size_t k, floats fresh, scores& sums, floats& entropy,
                           float* costs)
    {
        const size_t count = d_count, carriers = d_burst.carriers;
        const floats floor = all(d_model.floor), one = all(1);
        const floats heard = load(d_burst.energies + t * carriers + k);
        const floats over = hn::NegMulAdd(load(d_counts[t] + k), floor, load(d_heard_sums[t] + k));
        const floats gain = hn::Max(over / (load(d_sent_sums[t] + k) + all(1e-3f)),
                                    all(least_gain * d_model.floor * std::sqrt(d_model.noise)));
        // Noise can cancel a signal, so no energy is as unlikely as the gamma density has 0.
        const floats energy = hn::Max(heard, floor * all(0.5f));

        floats cost[max_levels], inverse_variance[max_levels], least = all(1e30f);
        for (size_t l = 0; l < count; l++) {
            const floats signal = gain * all(d_levels[l]), mean = floor + signal;
            const floats variance = hn::MulAdd(floor * (mean + signal), all(d_model.noise),
                                               signal * signal * all(d_model.fading));
            const floats inverse_mean = one / mean, ratio = energy * inverse_mean;
            inverse_variance[l] = one / variance;
            const floats shape = mean * mean * inverse_variance[l];
            const floats deviance = hn::Max(shape * (ratio - one - quick_log(ratio)), hn::Zero(df));
            // With Stirling's series for the gamma function.
            cost[l] = all(tail) * quick_log(hn::MulAdd(deviance, all(1 / tail), one)) -
                      all(0.5f) * quick_log(shape) +
                      variance * inverse_mean * inverse_mean * all(1.0f / 12);
            least = hn::Min(least, cost[l]);
        }
        floats share[max_levels], sum = hn::Zero(df), sent = sum;
        for (size_t l = 0; l < count; l++) {
            cost[l] = cost[l] - least;
            share[l] = hn::MulAdd(prior(t, l, k), quick_decay(cost[l]), all(1e-22f));
            sum = sum + share[l];
        }
        const floats scale = one / sum;
        for (size_t l = 0; l < count; l++) {
            const floats probability = share[l] * scale, signal = gain * all(d_levels[l]);
            sent = hn::MulAdd(probability, all(d_levels[l]), sent);
            if (Last) {
                store(cost[l], costs + ((t - d_burst.known_symbols) * count + l) * carriers + k);
                entropy = hn::NegMulAdd(probability * fresh, quick_log(probability), entropy);
            } else {
                sums.add(probability * fresh, floor * (floor + signal + signal), signal * signal,
                         heard - floor - signal, inverse_variance[l]);
            }
        }
        store(sent, d_sent[t] + k);
    }

    const observations& d_burst;
    const float* d_levels;
    Count d_count;
    gain_window d_window;
    size_t d_rows;
    model d_model;
    field d_sent, d_ones, d_in_time, d_heard_sums, d_sent_sums, d_counts;
};

float fit_costs(const observations& burst, const std::vector<float>& levels, gain_window window,
                size_t iterations, float* costs)
{
    return detail::with_level_count(levels.size(), [&](auto count) HWY_ATTR {
        em_fit state(burst, levels.data(), count, window);
        for (size_t iteration = 1; iteration < iterations; iteration++)
            state.template iterate<false>(costs);
        const float entropy = state.template iterate<true>(costs);
        state.erase(costs);
        return entropy;
    });
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(fit_costs);

float detail::em_costs(const observations& burst, const std::vector<float>& levels,
                       gain_window window, size_t iterations, float* costs)
{
    if (burst.carriers < fewest_carriers || burst.symbols == 0 || levels.size() > max_levels ||
        window.width > burst.carriers || !(burst.dimensions >= 1))
        throw std::invalid_argument("the EM fit needs a symbol, 16 carriers and up to 16 levels");
    return HWY_DYNAMIC_DISPATCH(fit_costs)(burst, levels, window, iterations, costs);
}

} // namespace gr::pim
#endif
