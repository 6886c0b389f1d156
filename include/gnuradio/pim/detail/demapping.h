// SPDX-License-Identifier: GPL-3.0-or-later
// From a burst's carriers to log-likelihood ratios (LLRs): combining, demapping and Gray labels.
// A cost is a level's negative log-likelihood in nats, less that of the carrier's likeliest level.
#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <vector>

namespace gr::pim::detail
{

inline constexpr size_t fewest_carriers = 16;

/// Blind maximal-ratio combining (MRC). Makes symbols x carriers energies of symbols x antennas x 2
/// x carriers planes: each is the energy along the channel estimate that the same carrier's other
/// symbols within `reach` give. A `reach` of 0 is square-law combining. It needs `fewest_carriers`.
/// @param across  take the estimate from the same symbol's other carriers within `reach` instead
void blind_mrc(const float* planes, size_t symbols, size_t antennas, size_t carriers, size_t reach,
               bool across, float* energies);

/// The Doppler shift that symbols x carriers of energies show, as a share of the symbol rate; 0 if
/// they show none.
float doppler_shift(const float* energies, size_t symbols, size_t carriers);

/// A burst's energies in units of the noise, and what is known of those that were sent.
struct observations {
    const float* energies; ///< (known_symbols + symbols) x carriers
    const float* known;    ///< known_symbols x carriers, as sent
    const float* priors;   ///< symbols x levels x carriers of probabilities
    size_t prior_distance; ///< from one symbol's priors to the next's; 0 if all have the same
    size_t known_symbols, symbols, carriers;
    float dimensions; ///< complex ones, that each energy is the sum of
};

/// The moving window in time and frequency that a carrier's gain is estimated over.
struct gain_window {
    float forgetting; ///< a symbol's weight over that of the next nearer one; 1 on a static channel
    size_t width;     ///< carriers on each side, in a triangle
};

/// Fits the gains and the noise to the burst by expectation-maximisation (EM), and writes symbols x
/// levels x carriers of costs, without the priors. Returns a level's mean posterior entropy in
/// nats.
float em_costs(const observations& burst, const std::vector<float>& levels, gain_window window,
               size_t iterations, float* costs);

/// The Gaussian-approximation demapper: costs as `em_costs` writes them, in a tenth of its time. It
/// takes the channel to be static and the floor to be the noise, and does not read the priors.
/// @param expected  each carrier's sum of energies over all symbols, on average
void gaussian_costs(const observations& burst, const float* expected,
                    const std::vector<float>& levels, size_t width, float* costs);

/// The LLRs of 0 to 1 for the bits of the levels' Gray labels, bits x symbols x carriers, the least
/// significant first. With no priors it takes the max-log approximation.
void label_llrs(const float* costs, const float* priors, size_t symbols, size_t levels,
                size_t carriers, float* llrs);

struct label_summary {
    size_t changed; ///< labels in which the two sets of LLRs differ
    float least;    ///< of the decided LLRs' magnitudes
};

/// Writes the levels that bits x `distance` LLRs give at `count` places. A label that no level
/// has gives the highest.
label_summary decide_labels(const float* llrs, const float* before, size_t distance,
                            const int32_t* places, size_t count, size_t levels, uint8_t* decided);

/// Calls use(count), with the count as a constant if it is a usual one, so that loops unroll.
template <class Use>
auto with_level_count(size_t count, Use use)
{
    if (count == 2)
        return use(std::integral_constant<size_t, 2>());
    return count == 4 ? use(std::integral_constant<size_t, 4>()) : use(count);
}

/// How many bits a label has.
constexpr size_t label_bits(size_t levels)
{
    return levels > 1 ? 1 + label_bits((levels + 1) / 2) : 0;
}

} // namespace gr::pim::detail
