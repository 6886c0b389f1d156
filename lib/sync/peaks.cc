// SPDX-License-Identifier: GPL-3.0-or-later
// The preamble search, of Schmidl and Cox's kind: it looks for a stretch that repeats after a lag
// F. Over a moving window, at antenna n,
//
//     P[n] = sum_t u*[t] u[t + F],    E[n] = sum_t (|u[t]|^2 + |u[t + F]|^2) / 2,
//     c[n] = P[n] / E[n],             metric = max(|mean_n c[n]| / together, max_n |c[n]| / alone),
//
// where u is the stream without its DC. A candidate is a local maximum of the metric that is over
// 1, and the phase of the mean is its fractional CFO. It differs from their |P|^2 / R^2 thus:
//
// - The lag is a whole FFT and not half of one, so the CFO is known modulo one carrier and not two.
// - E is the mean energy of both periods, where R is that of the later one. So |c| <= 1, even at
//   the end of a burst.
// - The window takes in the prefixes, so the metric has a peak and no plateau. The peak gives only
//   coarse timing, which sync/timing.cc refines.
// - Each antenna is normalised on its own, so that a loud one cannot hide the others.
// - A steady tone repeats too, and is subtracted. With e the smaller P of two earlier windows over
//   the present E, the tone is T and c becomes c':
//
//       T = e (1 - chance^2 / |e|^2),    c' = (c - T) / (1 - (1 - beats) |T|).
#include <gnuradio/pim/detail/search.h>

#include "simd/scratch.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/peaks.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using detail::peak;
using detail::peak_rule;

// An earlier correlation under this is chance, and is not taken for a tone. Set by judgement: noise
// gives 0.09 rms in a window of 192 samples.
constexpr float chance = 0.15f;
// The share of a tone's energy that still counts as noise, for its beats with all else. Set by
// judgement.
constexpr float beats = 0.3f;
// A correlation is at most 1, but one window's over another's energy can seem to be this. Set by
// judgement.
constexpr float most_correlation = 1.2f;

/// P and E, each a row of antennas for one block or window after another.
template <class T>
struct correlation_sums {
    T *real, *imag, *energy;

    correlation_sums(T* first, size_t size) : real(first), imag(first + size), energy(imag + size)
    {
    }
};

/// A window's correlation less that of a tone, given the products there and in two earlier ones.
HWY_INLINE numbers correlation(numbers now, numbers once, numbers twice, floats energy)
{
    const floats scale = all(1) / energy, one = all(1);
    now = now * scale, once = once * scale, twice = twice * scale;
    // A tone is in both earlier windows, and a preamble in one at most.
    const auto first = power(once) < power(twice);
    const numbers earlier{hn::IfThenElse(first, once.real, twice.real),
                          hn::IfThenElse(first, once.imag, twice.imag)};
    const floats size = power(earlier);
    auto steady = hn::And(size > all(chance * chance), size < all(most_correlation));
    if (!hn::AllFalse(df, steady)) {
        const floats share = one - all(chance * chance) / size, tone = share * hn::Sqrt(size);
        const numbers rest = now - earlier * share;
        // No more can repeat than the energy that the tone leaves, or else the tone has ended.
        steady = hn::And(steady, power(rest) < (all(most_correlation) - tone) *
                                                   (all(most_correlation) - tone));
        const numbers less = rest * (one / hn::NegMulAdd(all(1 - beats), tone, one));
        now = {hn::IfThenElse(steady, less.real, now.real),
               hn::IfThenElse(steady, less.imag, now.imag)};
    }
    const auto finite = power(now) < all(1e4f);
    return {hn::IfThenElseZero(finite, now.real), hn::IfThenElseZero(finite, now.imag)};
}

std::vector<peak> peaks_in(const float* sums, size_t antennas, size_t blocks, peak_rule rule)
{
    const size_t windows = blocks - rule.window + 1, count = windows - 2 * rule.lookback;
    const size_t size = windows * antennas, back = rule.lookback * antennas,
                 values = count * antennas;
    thread_local scratch<float> moving_memory, correlation_memory, strength_memory;
    const correlation_sums<const float> given(sums, blocks * antennas);
    const correlation_sums<float> moving(moving_memory.get(3 * size), size);
    float *const found = correlation_memory.get(2 * values), *const strengths =
                                                                 strength_memory.get(count);
    // Each window is summed on its own, so that no huge or NaN value reaches past it.
    along_row(size, [&](size_t i, floats) HWY_ATTR {
        numbers product = all(sample());
        floats energy = hn::Zero(df);
        for (size_t at = i, end = i + rule.window * antennas; at < end; at += antennas) {
            product = product + read_at(given, at);
            energy = energy + load(given.energy + at);
        }
        write(product, moving.real + i, size);
        store(energy, moving.energy + i);
    });
    along_row(values, [&](size_t i, floats) HWY_ATTR {
        write(correlation(read_at(moving, i + 2 * back), read_at(moving, i + back),
                          read_at(moving, i), load(moving.energy + i + 2 * back)),
              found + i, values);
    });

    // The sum over the antennas, and the greatest power at one.
    const auto across = [&](size_t block) HWY_ATTR {
        const float* const first = found + block * antennas;
        sample sum = 0;
        float best = 0;
        size_t n = 0;
        if (antennas >= lanes) {
            numbers each = all(sample());
            floats highest = hn::Zero(df);
            for (; n + lanes <= antennas; n += lanes) {
                each = each + read(first + n, values);
                highest = hn::Max(highest, power(read(first + n, values)));
            }
            sum = total(each), best = hn::GetLane(hn::MaxOfLanes(df, highest));
        }
        for (; n < antennas; n++) {
            sum += sample(first[n], first[values + n]);
            best = std::max(best, first[n] * first[n] + first[values + n] * first[values + n]);
        }
        return std::pair(sum, best);
    };
    const float together = 1 / (float(antennas) * rule.together), alone = 1 / rule.alone;
    for (size_t i = 0; i < count; i++) {
        const auto [sum, best] = across(i);
        const float mean = sum.real() * sum.real() + sum.imag() * sum.imag();
        strengths[i] = std::max(mean * together * together, best * alone * alone);
    }

    std::vector<peak> peaks;
    for (size_t i = rule.window; i + rule.window < count; i++) {
        const float* at = &strengths[i];
        if ((*at > 1) & (*at > at[-1]) & (*at >= at[1]) &&
            *at >= *std::max_element(at - rule.window, at + rule.window + 1))
            peaks.push_back({i + 2 * rule.lookback, std::sqrt(*at),
                             std::arg(across(i).first) / float(2 * M_PI)});
    }
    return peaks;
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(peaks_in);

std::vector<detail::peak> detail::find_peaks(const float* sums, size_t antennas, size_t blocks,
                                             peak_rule rule)
{
    if (rule.window < 4)
        throw std::invalid_argument("the window must have four blocks");
    if (antennas == 0 || blocks < rule.before() + rule.after())
        return {};
    return HWY_DYNAMIC_DISPATCH(peaks_in)(sums, antennas, blocks, rule);
}

} // namespace gr::pim
#endif
