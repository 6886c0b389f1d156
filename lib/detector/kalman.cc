// SPDX-License-Identifier: GPL-3.0-or-later
// Takes codewords in turn through the Kalman filters of kalman-inl.h, and decides each.
#include <gnuradio/pim/detail/kalman.h>

#include <gnuradio/pim/decision.h>

#include "simd/scratch.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detector/kalman.cc"
#include <hwy/foreach_target.h>

#include "detector/kalman-inl.h"
#include "detector/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

constexpr size_t most_rescalings = 6; // of one codeword

/// The filters of all subcarriers, and the steps that a codeword takes through them.
class tracker
{
public:
    /// In floats.
    static size_t size(const kalman_model& model)
    {
        const size_t padded = padded_length(model), antennas = model.gains.size();
        return padded / lanes * filter_bank::size(model) + 2 * planes::size(antennas) +
               (model.counts.levels() + 2) * padded + 2 * antennas;
    }

    tracker(const kalman_model& model, float* memory)
        : d_model(model), d_solver(model.counts, rule::assignment, {}),
          d_length(model.counts.length()), d_padded(padded_length(model)),
          d_width(2 * model.gains.size()), d_banks(memory),
          d_tile(d_banks + d_padded / lanes * filter_bank::size(model)),
          d_costs(d_tile + 2 * planes::size(model.gains.size())),
          d_levels(d_costs + model.counts.levels() * d_padded), d_results(d_levels + d_padded),
          d_gains(d_results + d_padded)
    {
        std::fill(d_banks, d_gains, 1.0f); // for the lanes that no subcarrier takes
        for (size_t c = 0; c < d_width; c++)
            d_gains[c] = model.gains[c / 2];
    }

    /// Calls copy(ours, theirs) for each number of the filters.
    template <class Copy>
    void exchange(kalman_state state, Copy copy) const
    {
        for (size_t k = 0; k < d_length; k++)
            bank_of(k).exchange(state, k, k % lanes, copy);
    }

    /// Projects a codeword on the modes, and fits every filter and level to it.
    void observe(const float* codeword, const float* end) const
    {
        for (size_t k = 0; k < d_length; k += tile_width) {
            const size_t count = std::min(tile_width, d_length - k);
            const float* const first = codeword + k * d_width;
            const filter_bank halves[] = {bank_of(k), bank_of(k + lanes)};
            const auto fill = [&](size_t half, planes to) HWY_ATTR {
                const size_t used = std::min(count - std::min(count, half * lanes), lanes);
                const float* const rows = first + (used ? half * lanes * d_width : 0);
                load_planes({rows, used, d_width, d_width, end}, d_gains, to);
            };
            const auto keep = [&](size_t half, size_t mode, floats re, floats im)
                                  HWY_ATTR { halves[half].observe(mode, re, im); };
            const prefetcher ahead{reinterpret_cast<uintptr_t>(first + count * d_width), 16};
            multiply_tile(d_model.modes, d_tile, count, ahead, fill, keep);
            for (size_t half = 0; half * lanes < count; half++)
                halves[half].fit();
        }
    }

    /// Decides at the scale V, or at a new one if the residuals refute it. Returns the one taken.
    float decide(float scale, uint8_t* levels) const
    {
        for (size_t rescaled = 0;; rescaled++) {
            for (size_t k = 0; k < d_length; k += lanes)
                for (size_t l = 0; l < d_model.counts.levels(); l++)
                    hn::Store(bank_of(k).cost(l, 1 / scale), df, d_costs + l * d_padded + k);
            d_solver.decide({d_costs, d_padded}, 1, {levels, nullptr, nullptr});
            std::copy_n(levels, d_length, d_levels);
            const float found = mean_residual(), tolerance = d_model.tolerance;
            const bool fits = found < scale * tolerance && scale < found * tolerance;
            const bool is_possible = 1 / impossible < found && found < impossible;
            if (fits || !is_possible || rescaled == most_rescalings)
                return scale;
            scale = found;
        }
    }

    const float* costs(size_t level) const { return d_costs + level * d_padded; }

    /// Takes in the decisions, and gives the estimates of the energies.
    void update(float scale, float* estimates) const
    {
        for (size_t k = 0; k < d_length; k += lanes)
            hn::Store(bank_of(k).update(hn::Load(df, d_levels + k), 1 / scale), df, d_results + k);
        std::copy_n(d_results, d_length, estimates);
    }

private:
    static size_t padded_length(const kalman_model& model)
    {
        return (model.counts.length() + tile_width - 1) / tile_width * tile_width;
    }

    filter_bank bank_of(size_t subcarrier) const
    {
        return {d_model, d_banks + subcarrier / lanes * filter_bank::size(d_model)};
    }

    float mean_residual() const
    {
        for (size_t k = 0; k < d_length; k += lanes)
            hn::Store(bank_of(k).best_fit(hn::Load(df, d_levels + k)).residual, df, d_results + k);
        return std::accumulate(d_results, d_results + d_length, 0.0f) /
               float(d_length * d_model.modes.rows);
    }

    const kalman_model& d_model;
    decider d_solver;
    size_t d_length, d_padded, d_width;
    float *d_banks, *d_tile;
    float *d_costs, *d_levels, *d_results; // rows of subcarriers, padded to whole tiles
    float* d_gains;                        // of a sample's real and imaginary parts
};

} // namespace

void track(const kalman_model& model, kalman_state state, const float* received, size_t codewords,
           bool learn, kalman_output out)
{
    thread_local scratch<float> memory;
    const tracker filters(model, memory.get(tracker::size(model)));
    const size_t length = model.counts.length(), size = 2 * length * model.gains.size();
    filters.exchange(state, [](float& ours, float theirs) { ours = theirs; });
    for (size_t b = 0; b < codewords; b++) {
        filters.observe(received + b * size, received + codewords * size);
        const float scale = filters.decide(*state.scale, out.levels + b * length);
        for (size_t l = 0; l < model.counts.levels(); l++)
            std::copy_n(filters.costs(l), length, out.costs + (l * codewords + b) * length);
        if (learn) {
            *state.scale = scale;
            filters.update(scale, out.estimates + b * length);
        }
    }
    if (learn)
        filters.exchange(state, [](float ours, float& theirs) { theirs = ours; });
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(track);

void kalman_track(const kalman_model& model, kalman_state state, const sample* received,
                  size_t codewords, bool learn, kalman_output out)
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(track);
    kernel(model, state, reinterpret_cast<const float*>(received), codewords, learn, out);
}

} // namespace gr::pim
#endif
