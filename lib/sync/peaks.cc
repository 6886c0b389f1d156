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
//
// A steady tone repeats too, and so gives candidates all the time. They hold no header, which
// starts the search through a whitening filter, and that notches the tone.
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

/// P and E, each a row of antennas for one block or window after another.
template <class T>
struct correlation_sums {
    T *real, *imag, *energy;

    correlation_sums(T* first, size_t size) : real(first), imag(first + size), energy(imag + size)
    {
    }
};

std::vector<peak> peaks_in(const float* sums, size_t antennas, size_t blocks, peak_rule rule)
{
    const size_t count = blocks - rule.window + 1, values = count * antennas;
    thread_local scratch<float> correlation_memory, strength_memory;
    const correlation_sums<const float> given(sums, blocks * antennas);
    float* const found = correlation_memory.get(2 * values);
    float* const strengths = strength_memory.get(count);
    // Each window is summed on its own, so that no huge or NaN value reaches past it.
    along_row(values, [&](size_t i, floats) HWY_ATTR {
        numbers product = all(sample());
        floats energy = hn::Zero(df);
        for (size_t at = i, end = i + rule.window * antennas; at < end; at += antennas) {
            product = product + read_at(given, at);
            energy = energy + load(given.energy + at);
        }
        const numbers c = product * (all(1) / energy);
        const auto finite = power(c) < all(1e4f);
        write({hn::IfThenElseZero(finite, c.real), hn::IfThenElseZero(finite, c.imag)}, found + i,
              values);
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
            peaks.push_back({i, std::sqrt(*at), std::arg(across(i).first) / float(2 * M_PI)});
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
    if (antennas == 0 || blocks < 3 * rule.window)
        return {};
    return HWY_DYNAMIC_DISPATCH(peaks_in)(sums, antennas, blocks, rule);
}

} // namespace gr::pim
#endif
