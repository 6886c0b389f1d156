// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/viterbi.h>

#include "simd/scratch.h"

#include <algorithm>
#include <limits>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detector/viterbi.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

// One codeword a lane. Paths are summed in double precision, so that rounding does not part their
// decisions from the transportation solver's.
namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, 8> dd;
constexpr size_t lanes = hn::MaxLanes(dd);

/// Fills in the cheapest path to each state from branches[subcarrier][level][lane].
void forward(const partition& counts, const std::vector<size_t>& steps, const double* branches,
             double* paths)
{
    const size_t levels = counts.levels(), run = steps[1], stage = levels * lanes;
    size_t taken[max_levels] = {}, depth = 0;
    // Each pass covers the states that differ only in how many subcarriers took level 0.
    for (size_t first = 0; first < steps.back(); first += run) {
        size_t back[max_levels], branch[max_levels], ways = 0;
        for (size_t l = 1; l < levels; l++) {
            back[ways] = steps[l] * lanes;
            branch[ways] = l * lanes;
            ways += taken[l] > 0;
        }
        auto best = hn::Zero(dd);
        for (size_t zeros = 0; zeros < run; zeros++) {
            double* here = paths + (first + zeros) * lanes;
            if (first + zeros > 0) {
                const double* costs = branches + (depth + zeros - 1) * stage;
                auto others = hn::Set(dd, std::numeric_limits<double>::infinity());
                for (size_t w = 0; w < ways; w++)
                    others = hn::Min(others, hn::Load(dd, here - back[w]) +
                                                 hn::Load(dd, costs + branch[w]));
                best = zeros ? hn::Min(others, best + hn::Load(dd, costs)) : others;
            }
            hn::Store(best, dd, here);
        }
        for (size_t l = 1; l < levels; l++) {
            depth++;
            if (++taken[l] <= counts[l])
                break;
            depth -= taken[l];
            taken[l] = 0;
        }
    }
}

/// Walks back along one lane; branches and paths point at that lane.
void backward(const partition& counts, const std::vector<size_t>& steps, const double* branches,
              const double* paths, uint8_t* levels)
{
    size_t left[max_levels], state = steps.back() - 1;
    for (size_t l = 0; l < counts.levels(); l++)
        left[l] = counts[l];
    for (size_t k = counts.length(); k-- > 0;) {
        size_t choice = max_levels;
        double best = 0;
        for (size_t l = 0; l < counts.levels(); l++) {
            if (left[l] == 0)
                continue;
            const double cost =
                paths[(state - steps[l]) * lanes] + branches[(k * counts.levels() + l) * lanes];
            if (choice == max_levels || cost <= best) {
                choice = l;
                best = cost;
            }
        }
        levels[k] = uint8_t(choice);
        left[choice]--;
        state -= steps[choice];
    }
}

} // namespace

void search_trellis(const partition& counts, const std::vector<size_t>& steps, table_view costs,
                    size_t codewords, uint8_t* levels)
{
    const size_t length = counts.length(), cells = length * counts.levels();
    thread_local scratch<double> memory;
    double* branches = memory.get((cells + steps.back()) * lanes);
    double* paths = branches + cells * lanes;
    for (size_t first = 0; first < codewords; first += lanes) {
        const size_t used = std::min(lanes, codewords - first);
        double* branch = branches;
        for (size_t k = 0; k < length; k++)
            for (size_t l = 0; l < counts.levels(); l++)
                for (size_t lane = 0; lane < lanes; lane++)
                    *branch++ = lane < used ? costs[l][(first + lane) * length + k] : 0;
        forward(counts, steps, branches, paths);
        for (size_t lane = 0; lane < used; lane++)
            backward(counts, steps, branches + lane, paths + lane,
                     levels + (first + lane) * length);
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(search_trellis);

trellis::trellis(partition counts) : d_counts(std::move(counts)), d_steps{1}
{
    for (size_t l = 0; l < d_counts.levels(); l++) {
        d_steps.push_back(d_steps.back() * (d_counts[l] + 1));
        if (d_steps.back() > max_trellis_states)
            throw std::invalid_argument("the trellis is too large; use the assignment rule");
    }
}

void trellis::search(table_view costs, size_t codewords, uint8_t* levels) const
{
    HWY_DYNAMIC_DISPATCH(search_trellis)(d_counts, d_steps, costs, codewords, levels);
}

} // namespace gr::pim
#endif
