// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/marginals.h>
#include <gnuradio/pim/viterbi.h>

#include "simd/scratch.h"

#include <algorithm>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detector/marginals.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

// One codeword a lane.
namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<double, 8> dd;
constexpr size_t lanes = hn::MaxLanes(dd);

/// Fills in the summed weight of the paths to each state, from branches[subcarrier][level][lane].
/// visit(state, paths, branch) is called for each branch into a state, with the weight of the
/// paths that end with it.
template <class Visit>
HWY_INLINE void sweep(const partition& counts, const std::vector<size_t>& steps,
                      const double* branches, double* sums, Visit visit)
{
    const size_t levels = counts.levels();
    // Far too small to matter, and its products would be denormal, and slow.
    const auto negligible = hn::Set(dd, 1e-250);
    size_t taken[max_levels] = {}, depth = 0;
    hn::Store(hn::Set(dd, 1.0), dd, sums);
    for (size_t state = 1; state < steps.back(); state++) {
        for (size_t l = 0; depth++, ++taken[l] > counts[l]; l++) {
            depth -= taken[l];
            taken[l] = 0;
        }
        auto sum = hn::Zero(dd);
        for (size_t l = levels; l-- > 0;) {
            if (taken[l] == 0)
                continue;
            const size_t branch = ((depth - 1) * levels + l) * lanes;
            const auto paths =
                hn::Load(dd, sums + (state - steps[l]) * lanes) * hn::Load(dd, branches + branch);
            visit(state, paths, branch);
            sum += paths;
        }
        hn::Store(hn::IfThenZeroElse(sum < negligible, sum), dd, sums + state * lanes);
    }
}

} // namespace

void sum_trellis(const partition& counts, const std::vector<size_t>& steps, const float* weights,
                 size_t codewords, float* out)
{
    const size_t length = counts.length(), levels = counts.levels(), cells = length * levels;
    const size_t states = steps.back();
    thread_local scratch<double> memory;
    double* const branches = memory.get((3 * cells + 2 * states) * lanes);
    double *const mirrored = branches + cells * lanes, *const through = mirrored + cells * lanes;
    double *const forward = through + cells * lanes, *const backward = forward + states * lanes;

    for (size_t first = 0; first < codewords; first += lanes) {
        const size_t used = std::min(lanes, codewords - first);
        for (size_t k = 0; k < length; k++)
            for (size_t l = 0; l < levels; l++)
                for (size_t lane = 0; lane < lanes; lane++)
                    branches[(k * levels + l) * lanes + lane] =
                        mirrored[((length - 1 - k) * levels + l) * lanes + lane] =
                            lane < used ? weights[(first + lane) * cells + k * levels + l] : 1;
        std::fill_n(through, cells * lanes, 0.0);

        // Read from its end, a codeword walks the same trellis, with state s at states - 1 - s.
        sweep(counts, steps, mirrored, backward, [](size_t, auto, size_t) HWY_ATTR {});
        sweep(counts, steps, branches, forward,
              [&](size_t state, auto paths, size_t branch) HWY_ATTR {
                  const auto onward = hn::Load(dd, backward + (states - 1 - state) * lanes);
                  hn::Store(hn::MulAdd(paths, onward, hn::Load(dd, through + branch)), dd,
                            through + branch);
              });

        const double* const total = forward + (states - 1) * lanes;
        for (size_t lane = 0; lane < used; lane++)
            for (size_t cell = 0; cell < cells; cell++)
                out[(first + lane) * cells + cell] =
                    float(through[cell * lanes + lane] / total[lane]);
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(sum_trellis);

void trellis_marginals(const partition& counts, const float* weights, size_t codewords, float* out)
{
    std::vector<size_t> steps{1};
    for (size_t l = 0; l < counts.levels(); l++) {
        steps.push_back(steps.back() * (counts[l] + 1));
        if (steps.back() > max_trellis_states)
            throw std::invalid_argument("the trellis is too large for exact probabilities");
    }
    HWY_DYNAMIC_DISPATCH(sum_trellis)(counts, steps, weights, codewords, out);
}

} // namespace gr::pim
#endif
