// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/costs.h>
#include <gnuradio/pim/partition.h>

#include "simd/scratch.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/labels.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

template <class Count>
HWY_INLINE size_t bits_for(Count levels)
{
    return levels == 2 ? 1 : levels == 4 ? 2 : detail::label_bits(levels);
}

template <bool Exact, class Count>
void ratios_for(const float* costs, const float* priors, size_t symbols, Count levels,
                size_t carriers, float* ratios)
{
    for (size_t t = 0; t < symbols; t++) {
        along_row(carriers, [&](size_t k, floats) HWY_ATTR {
            floats terms[max_levels];
            for (size_t l = 0, at = t * levels * carriers + k; l < levels; l++, at += carriers)
                terms[l] =
                    Exact ? load(priors + at) * quick_decay(load(costs + at)) : load(costs + at);
            for (size_t bit = 0; bit < bits_for(levels); bit++) {
                floats sides[2] = {all(Exact ? 1e-18f : 40), all(Exact ? 1e-18f : 40)};
                for (size_t l = 0; l < levels; l++) {
                    floats& side = sides[(l ^ l >> 1) >> bit & 1];
                    side = Exact ? side + terms[l] : hn::Min(side, terms[l]);
                }
                store(Exact ? quick_log(sides[0] / sides[1]) : sides[1] - sides[0],
                      ratios + (bit * symbols + t) * carriers + k);
            }
        });
    }
}

void ratios_of(const float* costs, const float* priors, size_t symbols, size_t levels,
               size_t carriers, float* ratios)
{
    detail::with_level_count(levels, [&](auto count) HWY_ATTR {
        if (priors)
            ratios_for<true>(costs, priors, symbols, count, carriers, ratios);
        else
            ratios_for<false>(costs, priors, symbols, count, carriers, ratios);
    });
}

/// A word for each carrier: the float of its least ratio's size, whose five lowest bits are given
/// over to whether its label changed, and to that label.
void summarise(const float* ratios, const float* before, size_t count, size_t bits, uint32_t* words)
{
    const hn::RebindToUnsigned<decltype(df)> du;
    along_row(count, [&](size_t k, floats) HWY_ATTR {
        auto label = hn::Zero(du), flips = label;
        floats least = all(1e30f);
        for (size_t bit = bits; bit-- > 0;) {
            const floats now = load(ratios + bit * count + k);
            label = label + label + hn::ShiftRight<31>(hn::BitCast(du, now));
            flips = hn::Or(flips, hn::BitCast(du, hn::Xor(now, load(before + bit * count + k))));
            least = hn::Min(least, hn::Abs(now));
        }
        const auto low = hn::Or(hn::ShiftLeft<4>(hn::ShiftRight<31>(flips)), label);
        hn::StoreU(hn::Or(hn::AndNot(hn::Set(du, 31), hn::BitCast(du, least)), low), du, words + k);
    });
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(ratios_of);
HWY_EXPORT(summarise);

void detail::label_ratios(const float* costs, const float* priors, size_t symbols, size_t levels,
                          size_t carriers, float* ratios)
{
    if (carriers < fewest_carriers || levels > max_levels)
        throw std::invalid_argument("labels need 16 carriers or more, and up to 16 levels");
    HWY_DYNAMIC_DISPATCH(ratios_of)(costs, priors, symbols, levels, carriers, ratios);
}

detail::label_summary detail::decide_labels(const float* ratios, const float* before,
                                            size_t distance, const int32_t* places, size_t count,
                                            size_t levels, uint8_t* decided)
{
    if (distance < fewest_carriers || levels < 2 || levels > max_levels)
        throw std::invalid_argument("labels need 16 carriers or more, and 2 to 16 levels");
    uint8_t level_of[max_levels];
    std::fill_n(level_of, max_levels, uint8_t(levels - 1));
    for (uint8_t l = 0; l < levels; l++)
        level_of[l ^ l >> 1] = l;
    thread_local scratch<uint32_t> memory;
    uint32_t* const words = memory.get(distance);
    HWY_DYNAMIC_DISPATCH(summarise)(ratios, before, distance, label_bits(levels), words);
    size_t flips = 0;
    uint32_t least = 0x7f800000; // positive floats are in the order of their bits
    for (size_t i = 0; i < count; i++) {
        if (size_t(places[i]) >= distance)
            throw std::invalid_argument("a place lies past the ratios");
        const uint32_t word = words[places[i]];
        decided[i] = level_of[word % 16];
        flips += word & 16;
        least = std::min(least, word);
    }
    label_summary found{flips / 16, 0};
    least &= ~31u;
    std::memcpy(&found.least, &least, sizeof least);
    return found;
}

} // namespace gr::pim
#endif
