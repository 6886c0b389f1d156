// SPDX-License-Identifier: GPL-3.0-or-later
// The estimators that `synchronize` composes. The preamble is one OFDM symbol X sent twice, so at
// antenna n the spectra of its two periods are
//
//     A[n, k] = H[n, k] X[k - i] + noise,    B[n, k] = H[n, k] X[k - i] exp(j 2 pi f) + noise,
//
// where i is the integer CFO and f the fractional one, once a coarse f has been undone in each FFT
// window. The channel H and the noise powers are unknown.
//
// A result that is large lies in the `storage` that its caller gives, and lasts until that is used
// again. No estimator writes to its inputs.
#pragma once

#include <gnuradio/pim/detail/acquisition.h>

#include "simd/scratch.h"

namespace gr::pim::detail
{

/// A view of one spectrum an antenna. Each has its real parts, and then its imaginary ones.
struct antenna_spectra {
    float* first;
    size_t antennas, bins;

    float* operator[](size_t antenna) const { return first + 2 * antenna * bins; }
};

struct preamble_spectra {
    antenna_spectra early, late; ///< A and B; zeros at a dead antenna
    const float* bin_weights;    ///< t[k]: 1, less where a tone is suspected, and 0 out of the band
    std::vector<float> scales;   ///< that bring each antenna to unit power; 0 if it is dead
    std::vector<sample> dc;      ///< that was taken out of each antenna
};

/// Transforms the two periods that begin at `first`, with `cfo` undone in each.
preamble_spectra observe_preamble(const numerology& shape, const preamble_pattern& pattern,
                                  stream_view stream, ptrdiff_t first, double cfo,
                                  scratch<float>& storage);

struct fractional_cfo_estimate {
    double cfo;                 ///< f, from -1/2 to 1/2
    std::vector<float> weights; ///< w[n], of each antenna's powers
};

fractional_cfo_estimate estimate_fractional_cfo(const preamble_spectra& heard);

/// Z[n, k] = sqrt(w[n]) t[k] (A[n, k] + B[n, k] exp(-j 2 pi f)): the two periods added in phase,
/// over the bins that any integer CFO may bring a carrier to, and 8 more.
struct preamble_band {
    antenna_spectra values;
    int least_cfo; ///< with which the lowest carrier is in the first bin

    size_t lowest_bin(int integer_cfo) const { return size_t(integer_cfo - least_cfo); }
};

preamble_band add_periods(const numerology& shape, const preamble_pattern& pattern,
                          const preamble_spectra& heard, const fractional_cfo_estimate& fractional,
                          scratch<float>& storage);

/// Nothing if the band does not hold this preamble.
std::optional<int> estimate_integer_cfo(const preamble_pattern& pattern, const preamble_band& band);

/// The delay, modulo the FFT length, around which the paths fit the prefix best.
ptrdiff_t estimate_delay(const numerology& shape, const preamble_pattern& pattern,
                         const preamble_band& band, int integer_cfo);

/// The timing metric's weights, from the most negative delay that it sees to the most positive.
std::vector<float> timing_weights(const numerology& shape);

} // namespace gr::pim::detail
