// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>

namespace gr::pim::detail
{

/// A profile's OFDM symbols.
struct numerology {
    /// Throws std::invalid_argument if the carriers do not fit.
    numerology(size_t fft_length, size_t prefix, size_t carriers, size_t gap);

    size_t symbol_length() const { return fft_length + prefix; }
    size_t below() const { return carriers / 2; }
    /// The signed frequency of a carrier, counted from the lowest.
    ptrdiff_t frequency(size_t carrier) const;
    size_t bin(ptrdiff_t frequency) const;

    size_t fft_length, prefix, carriers;
    size_t gap; ///< empty carriers on each side of DC
};

/// A stretch of a stream of N-vectors.
struct stream_view {
    const sample* data;
    size_t length, antennas;

    /// Throws std::invalid_argument unless it holds these samples.
    const sample* at(ptrdiff_t first, size_t count) const;
};

/// What is undone before the FFT.
struct tuning {
    double offset;    ///< of frequency, in carriers, as the samples have it
    const sample* dc; ///< one value an antenna
};

/// All bins of one window: antennas x 2 x fft_length, real parts before imaginary ones.
void whole_spectra(const numerology& shape, stream_view stream, ptrdiff_t first, tuning undo,
                   float* out);

/// One inverse FFT's powers, added to `powers`.
void add_inverse_powers(size_t length, const sample* spectrum, float weight, float* powers);

/// The occupied carriers of a burst's symbols: symbols x antennas x 2 x carriers, each antenna
/// times its gain. A mirrored burst, with I and Q swapped, is put right. An antenna's symbol whose
/// mean power is not under that antenna's ceiling, as with NaN, becomes zeros.
void demodulate(const numerology& shape, stream_view stream, size_t symbols, tuning undo,
                bool mirrored, const float* gains, const float* ceilings, float* planes);

} // namespace gr::pim::detail
