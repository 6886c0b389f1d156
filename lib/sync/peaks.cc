// SPDX-License-Identifier: GPL-3.0-or-later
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

// An earlier correlation under this is chance, and is not taken for a tone.
constexpr float chance = 0.15f;
// The share of a tone's energy that still counts as noise, for its beats with all else.
constexpr float beats = 0.3f;
// By chance a correlation can seem to be this much of the energy, and no more.
constexpr float whole = 1.2f;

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
    auto steady = hn::And(size > all(chance * chance), size < all(whole));
    if (!hn::AllFalse(df, steady)) {
        const floats share = one - all(chance * chance) / size, tone = share * hn::Sqrt(size);
        const numbers rest = now - earlier * share;
        // No more can repeat than the energy that the tone leaves, or else the tone has ended.
        steady = hn::And(steady, power(rest) < (all(whole) - tone) * (all(whole) - tone));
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
    const size_t given = blocks * antennas, size = windows * antennas,
                 back = rule.lookback * antennas;
    thread_local scratch<float> memory;
    float *const moving = memory.get(3 * size + count), *const strengths = moving + 3 * size;
    // Each window is summed on its own, so that no huge or NaN value reaches past it.
    along_row(size, [&](size_t i, floats) HWY_ATTR {
        numbers product = all(sample());
        floats energy = hn::Zero(df);
        for (const float *at = sums + i, *end = at + rule.window * antennas; at < end;
             at += antennas) {
            product = product + read(at, given);
            energy = energy + load(at + 2 * given);
        }
        write(product, moving + i, size);
        store(energy, moving + 2 * size + i);
    });
    thread_local scratch<float> more;
    const size_t values = count * antennas;
    float* const found = more.get(2 * values);
    along_row(values, [&](size_t i, floats) HWY_ATTR {
        write(correlation(read(moving + i + 2 * back, size), read(moving + i + back, size),
                          read(moving + i, size), load(moving + 2 * size + i + 2 * back)),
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
