// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/selection.h>

#include "simd/scratch.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detector/selection.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<int32_t, 16> di;
constexpr size_t lanes = hn::MaxLanes(di);
// Counting is quadratic but has no branch to mispredict: it wins up to about here.
constexpr size_t longest_counted = 32 * lanes;

/// An integer that orders as the float does.
HWY_INLINE int32_t sort_key(float metric)
{
    int32_t bits;
    std::memcpy(&bits, &metric, sizeof bits);
    return bits < 0 ? -(bits & 0x7fffffff) : bits;
}

void select_by_counting(const partition& counts, const float* metrics, uint8_t* levels, float* gaps)
{
    const size_t length = counts.length();
    HWY_ALIGN int32_t keys[longest_counted], ranks[longest_counted], chosen[longest_counted];
    hn::Store(hn::Zero(di), di, keys + (length - 1) / lanes * lanes);
    for (size_t k = 0; k < length; k++)
        keys[k] = sort_key(metrics[k]);

    const auto one = hn::Set(di, 1);
    for (size_t first = 0; first < length; first += lanes) {
        // Earlier keys count when they are equal too: they are held against our keys plus one.
        const auto own = hn::Load(di, keys + first), raised = own + one;
        const size_t last = std::min(first + lanes, length);
        auto rank = hn::Zero(di);
        const auto count = [&](size_t k, auto limit) HWY_ATTR {
            rank = hn::IfThenElse(hn::Set(di, keys[k]) < limit, rank + one, rank);
        };
        for (size_t k = 0; k < first; k++)
            count(k, raised);
        for (size_t k = first; k < last; k++)
            count(k, hn::IfThenElse(hn::FirstN(di, k - first + 1), own, raised));
        for (size_t k = last; k < length; k++)
            count(k, own);

        auto level = hn::Zero(di);
        for (size_t l = 0, below = 0; l + 1 < counts.levels(); l++) {
            below += counts[l];
            level = hn::IfThenElse(rank < hn::Set(di, int32_t(below)), level, level + one);
        }
        hn::Store(rank, di, ranks + first);
        hn::Store(level, di, chosen + first);
    }
    for (size_t k = 0; k < length; k++)
        levels[k] = uint8_t(chosen[k]);
    if (!gaps)
        return;
    float sorted[longest_counted];
    for (size_t k = 0; k < length; k++)
        sorted[ranks[k]] = metrics[k];
    for (size_t l = 0, below = 0; l + 1 < counts.levels(); l++) {
        below += counts[l];
        gaps[l] = sorted[below] - sorted[below - 1];
    }
}

/// Splits the entries, which belong to levels [low, high), about the middle level.
void split(const partition& counts, int64_t* entries, size_t low, size_t high, uint8_t* levels)
{
    const size_t middle = (low + high) / 2;
    size_t below = 0, total = 0;
    for (size_t l = low; l < high; l++) {
        below += l < middle ? counts[l] : 0;
        total += counts[l];
    }
    if (middle == low) {
        for (size_t i = 0; i < total; i++)
            levels[entries[i] & (max_length - 1)] = uint8_t(low);
        return;
    }
    std::nth_element(entries, entries + below, entries + total);
    split(counts, entries, low, middle, levels);
    split(counts, entries + below, middle, high, levels);
}

} // namespace

void select(const partition& counts, const float* metrics, uint8_t* levels, float* gaps)
{
    if (counts.length() <= longest_counted)
        return select_by_counting(counts, metrics, levels, gaps);
    thread_local scratch<int64_t> memory;
    int64_t* entries = memory.get(counts.length());
    for (size_t k = 0; k < counts.length(); k++)
        entries[k] = int64_t(sort_key(metrics[k])) * int64_t(max_length) + int64_t(k);
    split(counts, entries, 0, counts.levels(), levels);
    for (size_t l = 0; gaps && l + 1 < counts.levels(); l++) {
        int64_t* const above = entries + counts[l];
        gaps[l] = metrics[*std::min_element(above, above + counts[l + 1]) & (max_length - 1)] -
                  metrics[*std::max_element(entries, above) & (max_length - 1)];
        entries = above;
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(select);

void select_levels(const partition& counts, const float* metrics, uint8_t* levels, float* gaps)
{
    HWY_DYNAMIC_DISPATCH(select)(counts, metrics, levels, gaps);
}

} // namespace gr::pim
#endif
