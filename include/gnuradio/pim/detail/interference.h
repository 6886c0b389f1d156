// SPDX-License-Identifier: GPL-3.0-or-later
// Interference rejection. z[t] = (y[t - p], ..., y[t]) stacks the latest p + 1 samples of all N
// antennas, less their DC, and has D = (p + 1) N values. T samples give T - p of them.
#pragma once

#include <gnuradio/pim/detail/spectra.h>

namespace gr::pim::detail
{

/// Writes D x D: the sums of z[i] conj(z[j]).
void stacked_scatter(stream_view stream, const sample* dc, size_t order, sample* sums);

/// A multichannel FIR filter.
struct filter_taps {
    const sample* values; ///< D x outputs
    size_t order, inputs, outputs;
};

/// Writes (T - p) x outputs: each z[t] times the taps.
void apply_filter(stream_view stream, const sample* dc, filter_taps taps, sample* out);

/// A burst's carriers: symbols x antennas x 2 x carriers, of which there are 8 or more.
struct burst_planes {
    const float* values;
    size_t symbols, antennas, carriers;
};

/// Writes symbols x 2 x carriers: what maximal-ratio combining would give, had the first
/// `taps.inputs` antennas passed through that filter before the FFT.
/// @param edges      symbols x p x inputs: d[1] to d[p] of per_tone.cc
/// @param rotations  2 x carriers: by which a sample's delay turns each carrier
/// @param channel    outputs x 2 x carriers: after the filter
void per_tone_outputs(burst_planes planes, const sample* edges, filter_taps taps,
                      const float* rotations, const float* channel, float* outputs);

/// Writes antennas x 3 x carriers: the real and imaginary parts of the sum of y conj(x), and the
/// sum of |y|^2 over the empty cells. x has the energy that was sent, and the phase of `outputs`.
/// @param sent  symbols x carriers of energies; negative where they are not known
void regression_sums(burst_planes planes, const float* outputs, const float* sent, float* sums);

} // namespace gr::pim::detail
