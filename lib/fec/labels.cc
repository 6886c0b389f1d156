// SPDX-License-Identifier: GPL-3.0-or-later
// Between levels and the bits of their Gray labels, for forward error correction (FEC). A bit's
// log-likelihood ratio (LLR), with sums over the levels whose label has it as 0 and as 1, is
//
//     LLR = ln(sum_0 prior exp(-cost)) - ln(sum_1 prior exp(-cost)),
//
// or, in the max-log approximation with no priors, min_1 cost - min_0 cost. Either is limited to
// about 40 nats, which is where quick_decay ends.
#include <gnuradio/pim/detail/demapping.h>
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
void llrs_for(const float* costs, const float* priors, size_t symbols, Count levels,
              size_t carriers, float* llrs)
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
                      llrs + (bit * symbols + t) * carriers + k);
            }
        });
    }
}

void llrs_of(const float* costs, const float* priors, size_t symbols, size_t levels,
             size_t carriers, float* llrs)
{
    detail::with_level_count(levels, [&](auto count) HWY_ATTR {
        if (priors)
            llrs_for<true>(costs, priors, symbols, count, carriers, llrs);
        else
            llrs_for<false>(costs, priors, symbols, count, carriers, llrs);
    });
}

/// A word for each carrier: the float of its least LLR's magnitude, whose five lowest bits are
/// given over to whether its label changed, and to that label.
void summarise(const float* llrs, const float* before, size_t count, size_t bits, uint32_t* words)
{
    const hn::RebindToUnsigned<decltype(df)> du;
    along_row(count, [&](size_t k, floats) HWY_ATTR {
        auto label = hn::Zero(du), flips = label;
        floats least = all(1e30f);
        for (size_t bit = bits; bit-- > 0;) {
            const floats now = load(llrs + bit * count + k);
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

HWY_EXPORT(llrs_of);
HWY_EXPORT(summarise);

void detail::label_llrs(const float* costs, const float* priors, size_t symbols, size_t levels,
                        size_t carriers, float* llrs)
{
    if (carriers < fewest_carriers || levels > max_levels)
        throw std::invalid_argument("labels need 16 carriers or more, and up to 16 levels");
    HWY_DYNAMIC_DISPATCH(llrs_of)(costs, priors, symbols, levels, carriers, llrs);
}

detail::label_summary detail::decide_labels(const float* llrs, const float* before, size_t distance,
                                            const int32_t* places, size_t count, size_t levels,
                                            uint8_t* decided)
{
    if (distance < fewest_carriers || levels < 2 || levels > max_levels)
        throw std::invalid_argument("labels need 16 carriers or more, and 2 to 16 levels");
    uint8_t level_of[max_levels];
    std::fill_n(level_of, max_levels, uint8_t(levels - 1));
    for (uint8_t l = 0; l < levels; l++)
        level_of[l ^ l >> 1] = l;
    thread_local scratch<uint32_t> memory;
    uint32_t* const words = memory.get(distance);
    HWY_DYNAMIC_DISPATCH(summarise)(llrs, before, distance, label_bits(levels), words);
    size_t flips = 0;
    uint32_t least = 0x7f800000; // positive floats are in the order of their bits
    for (size_t i = 0; i < count; i++) {
        if (size_t(places[i]) >= distance)
            throw std::invalid_argument("a place lies past the LLRs");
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
