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

/// What a cost needs of a gamma density, besides the energy.
struct gamma_law {
    floats inverse_mean, precision, shape, offset;
};

/// The moving window: each cell's weighted sum of its neighbours, without itself.
class moving_window
{
public:
    moving_window(gain_window shape, size_t rows, size_t carriers)
        : d_forgetting(shape.forgetting), d_width(shape.width), d_rows(rows), d_carriers(carriers),
          d_weights(d_width + 1), d_in_time(rows, 1), d_across(carriers, 1),
          d_padded(carriers + 2 * d_width), d_earlier(2 * carriers)
    {
        for (size_t far = 1; far <= d_width; far++) {
            d_weights[far] = 1 - float(far) / float(d_width + 1);
            for (size_t k = far; k < carriers; k++)
                d_across[k] += d_weights[far], d_across[k - far] += d_weights[far];
        }
        float sum = 0;
        for (size_t t = 1; t < rows; t++) {
            sum = (sum + 1) * d_forgetting;
            d_in_time[t] += sum, d_in_time[rows - 1 - t] += sum;
        }
    }

    /// The sum of the weights, on a few carriers of one symbol.
    HWY_INLINE floats weight(size_t t, size_t k) const
    {
        return hn::MulSub(all(d_in_time[t]), load(&d_across[k]), all(1));
    }

    /// Over time it is a recursion from each end, and over the carriers a filter.
    void smooth(const float* in, float* out)
    {
        const size_t carriers = d_carriers, width = d_width;
        const floats forgetting = all(d_forgetting);
        std::fill_n(out + (d_rows - 1) * carriers, carriers, 0.0f);
        for (size_t at = (d_rows - 1) * carriers; at > 0; at -= carriers)
            along_row(carriers, [=](size_t k, floats) HWY_ATTR {
                store((load(out + at + k) + load(in + at + k)) * forgetting,
                      out + at - carriers + k);
            });
        float *const middle = &d_padded[width], *before = &d_earlier[0], *now = before + carriers;
        const float* const weights = d_weights.data();
        std::fill_n(before, carriers, 0.0f);
        for (size_t t = 0; t < d_rows; t++, in += carriers, out += carriers) {
            along_row(carriers, [=](size_t k, floats) HWY_ATTR {
                const floats sum = hn::MulAdd(load(before + k), forgetting, load(in + k));
                store(sum, now + k);
                store(sum + load(out + k), middle + k);
            });
            along_row(carriers, [=](size_t k, floats) HWY_ATTR {
                floats sum = load(middle + k) - load(in + k);
                for (size_t far = 1; far <= width; far++)
                    sum = hn::MulAdd(load(middle + k - far) + load(middle + k + far),
                                     all(weights[far]), sum);
                store(sum, out + k);
            });
            std::swap(before, now);
        }
    }

private:
    float d_forgetting;
    size_t d_width, d_rows, d_carriers;
    std::vector<float> d_weights, d_in_time, d_across, d_padded, d_earlier;
};

/// Each step goes along a symbol before the next begins. One loop over them all would be a chain of
/// logarithms and divisions too long for a core to overlap with its neighbours'.
template <class Count>
class em_fit
{
public:
    em_fit(const observations& burst, const float* levels, Count count, gain_window window)
        : d_burst(burst), d_levels(levels), d_count(count),
          d_rows(burst.known_symbols + burst.symbols),
          d_window(window, d_rows, burst.carriers), d_model{burst.dimensions, 1 / burst.dimensions,
                                                            first_fading}
    {
        const size_t carriers = burst.carriers, size = d_rows * carriers;
        thread_local scratch<float> memory;
        d_sent = memory.get(3 * size + (2 + 3 * count) * carriers);
        d_heard_sums = d_sent + size, d_sent_sums = d_heard_sums + size;
        d_gains = d_sent_sums + size, d_deviances = d_gains + carriers;
        d_costs = d_deviances + carriers, d_precisions = d_costs + count * carriers;
        d_shares = d_precisions + count * carriers;
        float* sent = std::copy_n(burst.known, burst.known_symbols * carriers, d_sent);
        for (size_t s = 0; s < burst.symbols; s++, sent += carriers)
            along_row(carriers,
                      [&](size_t k, floats) HWY_ATTR { store(expected(s, k, 1), sent + k); });
        d_window.smooth(burst.energies, d_heard_sums);
    }

    /// One iteration. The last writes the costs, and returns the mean posterior entropy.
    template <bool Last>
    float iterate(float* costs)
    {
        d_window.smooth(d_sent, d_sent_sums);
        const floats zero = hn::Zero(df);
        scores sums{zero, zero, zero, zero, zero, zero, zero};
        floats entropy = zero;
        for (size_t s = 0; s < d_burst.symbols; s++) {
            find_gains(s);
            for (size_t l = 0; l < d_count; l++)
                find_costs(s, l);
            find_posteriors<Last>(s, costs + s * d_count * d_burst.carriers);
            if (Last)
                entropy = entropy + entropies();
            else
                add_scores(s, sums);
        }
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
        for (size_t s = 0; s < d_burst.symbols; s++) {
            floats excess = hn::Zero(df), variance = excess;
            const float* const sent = d_sent + start(s);
            along_row(carriers, [&](size_t k, floats fresh) HWY_ATTR {
                const floats mean = expected(s, k, 1), over = (load(sent + k) - mean) * fresh;
                const floats spread = hn::NegMulAdd(mean, mean, expected(s, k, 2)) * fresh;
                excess = excess + over;
                variance = variance + spread;
                store(load(&excesses[k]) + over, &excesses[k]);
                store(load(&variances[k]) + spread, &variances[k]);
            });
            if (far_out(total(excess), total(variance)))
                std::fill_n(costs + s * size, size, 0.0f);
        }
        for (size_t k = 0; k < carriers; k++)
            if (far_out(excesses[k], variances[k]))
                for (size_t row = 0; row < d_burst.symbols * d_count; row++)
                    costs[row * carriers + k] = 0;
    }

private:
    /// Where the payload's symbol s begins among all cells.
    size_t start(size_t s) const { return (d_burst.known_symbols + s) * d_burst.carriers; }

    const float* priors(size_t s) const { return d_burst.priors + s * d_burst.prior_distance; }

    /// The prior's mean of the energy, or of its square.
    HWY_INLINE floats expected(size_t s, size_t k, int power) const
    {
        floats sum = hn::Zero(df);
        for (size_t l = 0; l < d_count; l++)
            sum = hn::MulAdd(load(priors(s) + l * d_burst.carriers + k),
                             all(d_levels[l] * (power == 2 ? d_levels[l] : 1)), sum);
        return sum;
    }

    void find_gains(size_t s)
    {
        const floats floor = all(d_model.floor),
                     least = all(least_gain * d_model.floor * std::sqrt(d_model.noise));
        const float *const heard = d_heard_sums + start(s), *const sent = d_sent_sums + start(s);
        const size_t t = d_burst.known_symbols + s;
        along_row(d_burst.carriers, [&, gains = d_gains](size_t k, floats) HWY_ATTR {
            const floats over = hn::NegMulAdd(d_window.weight(t, k), floor, load(heard + k));
            store(hn::Max(over / (load(sent + k) + all(1e-3f)), least), gains + k);
        });
    }

    /// One level's, and the inverses of its variances.
    void find_costs(size_t s, size_t l)
    {
        const size_t carriers = d_burst.carriers;
        const floats floor = all(d_model.floor), noise = floor * all(d_model.noise),
                     fading = all(d_model.fading), level = all(d_levels[l]), one = all(1);
        const float *const heard = d_burst.energies + start(s), *const gains = d_gains;
        float *const costs = d_costs + l * carriers, *const deviances = d_deviances,
                     *const precisions = d_precisions + l * carriers;
        // The cost has the tail on top of this, which is from Stirling's series for the gamma
        // function. Noise can cancel a signal, so no energy is as unlikely as the density has 0.
        const auto law = [=](floats signal) HWY_ATTR {
            const floats mean = floor + signal, inverse_mean = one / mean;
            const floats variance = hn::MulAdd(mean + signal, noise, signal * signal * fading);
            const floats precision = one / variance, shape = mean * mean * precision;
            return gamma_law{inverse_mean, precision, shape,
                             hn::MulSub(variance * inverse_mean, inverse_mean * all(1.0f / 12),
                                        all(0.5f) * quick_log(shape))};
        };
        const auto write = [=](size_t k, gamma_law found) HWY_ATTR {
            const floats ratio = hn::Max(load(heard + k), floor * all(0.5f)) * found.inverse_mean;
            store(found.shape * (ratio - one - quick_log(ratio)), deviances + k);
            store(found.precision, precisions + k);
            store(found.offset, d_shares + k);
        };
        if (d_levels[l] == 0) {
            const gamma_law empty = law(hn::Zero(df));
            along_row(carriers, [=](size_t k, floats) HWY_ATTR { write(k, empty); });
        } else {
            along_row(carriers,
                      [=](size_t k, floats) HWY_ATTR { write(k, law(load(gains + k) * level)); });
        }
        along_row(carriers, [=, offsets = d_shares](size_t k, floats) HWY_ATTR {
            const floats tailed = hn::MulAdd(load(deviances + k), all(1 / tail), one);
            store(hn::MulAdd(all(tail), quick_log(hn::Max(tailed, one)), load(offsets + k)),
                  costs + k);
        });
    }

    template <bool Last>
    void find_posteriors(size_t s, float* out)
    {
        const size_t carriers = d_burst.carriers;
        const float *const costs = d_costs, *const given = priors(s), *const levels = d_levels;
        float *const shares = d_shares, *const sent = d_sent + start(s);
        along_row(carriers, [=, count = d_count](size_t k, floats) HWY_ATTR {
            floats least = load(costs + k), share[max_levels], sum = hn::Zero(df), mean = sum;
            for (size_t l = 1; l < count; l++)
                least = hn::Min(least, load(costs + l * carriers + k));
            for (size_t l = 0, at = k; l < count; l++, at += carriers) {
                const floats cost = load(costs + at) - least;
                if (Last)
                    store(cost, out + at);
                share[l] = hn::MulAdd(load(given + at), quick_decay(cost), all(1e-22f));
                sum = sum + share[l];
                mean = hn::MulAdd(share[l], all(levels[l]), mean);
            }
            const floats scale = all(1) / sum;
            for (size_t l = 0; l < count; l++)
                store(share[l] * scale, shares + l * carriers + k);
            store(mean * scale, sent + k);
        });
    }

    floats entropies() const
    {
        floats sum = hn::Zero(df);
        along_row(d_count * d_burst.carriers, [&](size_t i, floats fresh) HWY_ATTR {
            const floats share = load(d_shares + i);
            sum = hn::NegMulAdd(share * fresh, quick_log(share), sum);
        });
        return sum;
    }

    void add_scores(size_t s, scores& sums) const
    {
        const floats floor = all(d_model.floor);
        const float* const heard = d_burst.energies + start(s);
        for (size_t l = 0, row = 0; l < d_count; l++, row += d_burst.carriers)
            along_row(d_burst.carriers, [&](size_t k, floats fresh) HWY_ATTR {
                const floats signal = load(d_gains + k) * all(d_levels[l]), mean = floor + signal;
                sums.add(load(d_shares + row + k) * fresh, floor * (mean + signal), signal * signal,
                         load(heard + k) - mean, load(d_precisions + row + k));
            });
    }

    const observations& d_burst;
    const float* d_levels;
    Count d_count;
    size_t d_rows;
    moving_window d_window;
    model d_model;
    float *d_sent, *d_heard_sums, *d_sent_sums;                       // of every cell
    float *d_gains, *d_deviances, *d_costs, *d_precisions, *d_shares; // of one symbol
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
