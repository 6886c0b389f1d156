// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace gr::pim::detail
{

inline constexpr size_t fewest_carriers = 16;

/// Makes symbols x carriers energies of symbols x antennas x 2 x carriers planes. With a `reach` of
/// 0 they are all of the energy. Otherwise they are the energy along the direction that the same
/// carrier has in the other symbols within that reach. It needs `fewest_carriers`.
void combine(const float* planes, size_t symbols, size_t antennas, size_t carriers, size_t reach,
             float* energies);

/// A burst's energies in units of the noise, and what is known of those that were sent.
struct observations {
    const float* energies; ///< (known_symbols + symbols) x carriers
    const float* known;    ///< known_symbols x carriers, as sent
    const float* priors;   ///< symbols x levels x carriers of probabilities
    size_t prior_distance; ///< from one symbol's priors to the next's; 0 if all have the same
    size_t known_symbols, symbols, carriers;
    float dimensions; ///< complex ones, that each energy is the sum of
};

/// Which neighbours a carrier's gain is learnt from, and how often.
struct neighbourhood {
    float keep;   ///< a symbol's weight over that of the next nearer one; 1 on a still channel
    size_t width; ///< carriers on each side, in a triangle
    size_t rounds;
};

/// Fits the gains, the floor and the spread to the burst itself, and writes symbols x levels x
/// carriers of costs in nats, without the priors. Returns the nats that a carrier leaves in doubt.
float calibrate(const observations& burst, const std::vector<float>& levels, neighbourhood around,
                float* costs);

/// The log-likelihood ratios of 0 to 1 for the bits of the levels' Gray labels, bits x symbols x
/// carriers, the least significant first.
void label_ratios(const float* costs, const float* priors, size_t symbols, size_t levels,
                  size_t carriers, float* ratios);

/// How many bits a label has.
constexpr size_t label_bits(size_t levels)
{
    return levels > 1 ? 1 + label_bits((levels + 1) / 2) : 0;
}

} // namespace gr::pim::detail
