// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/detail/spectra.h>

namespace gr::pim::detail
{

inline constexpr size_t probe_length = 64, probed_antennas = 4;

/// A portmanteau test of whiteness, on the `probe_length` + 8 samples from `first` on:
/// Q = probe_length sum |r|^2, over the correlation coefficients r of each probed antenna with
/// itself at the lags 1 to 3, and with the next one at -1 to 1. In white noise each of the terms is
/// exponential, with a mean of 1. The probed antennas are spread evenly over the array.
float colour(stream_view stream, ptrdiff_t first);

/// The blocks at which half of the antennas have over `ratio` times the energy of the block
/// before, or NaN. `energies` is blocks x antennas.
std::vector<size_t> find_onsets(const float* energies, size_t antennas, size_t blocks, float ratio);

inline constexpr size_t prefix_samples = 8, residual_symbols = 4;

/// Mean powers over `residual_symbols` symbols in a row, summed over the antennas.
struct residual_levels {
    float first, highest;
};

/// In the middle of a burst's cyclic prefixes, y[t + F] - exp(j 2 pi cfo) y[t] holds everything but
/// that burst, if its channel is static. The stream starts at the burst. With `gains` that whiten
/// the noise on a carrier, noise gives 1 an antenna. A burst that is too short gives zeros.
residual_levels prefix_residual(const numerology& shape, stream_view stream, double cfo,
                                const sample* dc, const float* gains);

} // namespace gr::pim::detail
