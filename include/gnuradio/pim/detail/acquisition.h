// SPDX-License-Identifier: GPL-3.0-or-later
// From a candidate of the preamble search to a burst's timing, carrier frequency offset (CFO) and
// header. A CFO is in carrier spacings, and is the sum of an integer and a fractional part.
#pragma once

#include <gnuradio/pim/detail/spectra.h>

#include <optional>

namespace gr::pim::detail
{

/// The timing and CFO estimate: how to cut a burst's symbols from the stream.
struct sync_estimate {
    ptrdiff_t start;            ///< symbol s has its window a prefix and s symbols later
    double cfo;                 ///< as the samples have it
    std::vector<sample> dc;     ///< one value an antenna
    std::vector<float> weights; ///< of each antenna's powers; small where it has no preamble
};

/// Complex numbers with their parts apart, as vector arithmetic reads them.
struct split_vector {
    std::vector<float> real, imag;

    size_t size() const { return real.size(); }
};

/// What the estimators know of a profile's preamble X.
struct preamble_pattern {
    /// @param preamble      one value a carrier
    /// @param integer_cfos  the hypotheses of the integer CFO
    preamble_pattern(const numerology& shape, const std::vector<sample>& preamble,
                     std::vector<int> integer_cfos);

    std::vector<int> integer_cfos; ///< in rising order
    // These two run from the lowest carrier upwards, with zeros at DC and up to a multiple of 8.
    split_vector differential;        ///< X[k] X*[k + 1]
    split_vector tapered;             ///< X[k] under a cosine window
    std::vector<float> delay_weights; ///< of a path, by its delay from the middle of the prefix
};

/// A preamble's timing and CFO, or nothing if none starts within half an FFT of `start`. It needs
/// no calibration, and gives little weight to bins that a tone fills and to antennas that do not
/// repeat.
/// @param coarse_cfo  the search's estimate of the fractional CFO
std::optional<sync_estimate> synchronize(const numerology& shape, const preamble_pattern& pattern,
                                         stream_view stream, ptrdiff_t start, double coarse_cfo);

/// A header's code: pair i carries the parity of (columns[i] & value), plus bit 12 of columns[i].
using header_code = std::vector<uint16_t>;

/// Demodulated symbols, and what is known of them.
struct known_cells {
    const float* planes; ///< symbols x antennas x 2 x carriers
    const float* sent;   ///< symbols x carriers of energies; negative where they are not known
    size_t symbols, antennas;
};

/// On a carrier of unit energy, at each antenna.
struct antenna_powers {
    std::vector<float> signal, noise;
    float correlation = 0; ///< of the noise at neighbouring antennas: 1 if it is independent
};

/// @param cfo  that was undone; of the other sign if the planes were mirrored and conjugated
antenna_powers measure_powers(const numerology& shape, const known_cells& cells, double cfo);

/// Which antennas the payload is demodulated from.
struct antenna_selection {
    /// To unit noise; but 0 at antennas that, beside the best, would add more noise than signal.
    std::vector<float> gains;
    size_t antennas = 0; ///< whose gain is not 0
    float best_snr = 0;
};

/// Takes the powers of the signal and the noise on a carrier, at each of one or more antennas.
antenna_selection select_antennas(const std::vector<float>& signal,
                                  const std::vector<float>& noise);

struct header {
    size_t code; ///< which of those given
    unsigned value;
    bool mirrored; ///< I and Q are swapped
    antenna_powers powers;
    double snr; ///< at one antenna, on average
    antenna_selection selection;
    float score; ///< in standard deviations of what noise gives
};

/// The likeliest header of any code, if it stands out from chance. All codes have one length.
std::optional<header> read_header(const numerology& shape, const std::vector<header_code>& codes,
                                  stream_view stream, const sync_estimate& sync);

} // namespace gr::pim::detail
