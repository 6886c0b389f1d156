// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/detail/spectra.h>

#include <optional>

namespace gr::pim::detail
{

/// How to cut a burst's symbols from the stream.
struct lock {
    ptrdiff_t start;            ///< symbol s has its window a prefix and s symbols later
    double offset;              ///< of frequency, in carriers
    std::vector<sample> dc;     ///< one value an antenna
    std::vector<float> weights; ///< of each antenna's powers; small where it has no preamble
};

/// What a preamble is looked for by.
struct preamble_pattern {
    /// @param preamble  one value a carrier
    /// @param offsets   the whole numbers of carriers that the offset may be nearest to
    preamble_pattern(const numerology& shape, const std::vector<sample>& preamble,
                     std::vector<int> offsets);

    std::vector<int> offsets;
    // These two run from the lowest carrier upwards, with zeros at DC and up to a multiple of 8.
    // Their real parts come before their imaginary ones.
    std::vector<float> steps;   ///< from each bin's preamble to the next one's
    std::vector<float> matched; ///< the tapered preamble
    std::vector<float> merits;  ///< of a path, by its delay from the middle of the prefix
};

/// A preamble's timing and frequency offset, or nothing if none starts within half an FFT of
/// `start`. It needs no calibration, and gives little weight to bins that a tone fills and to
/// antennas that do not repeat.
/// @param fraction  a guess at the offset, less a whole number
std::optional<lock> find_lock(const numerology& shape, const preamble_pattern& pattern,
                              stream_view stream, ptrdiff_t start, double fraction);

/// A header's code: pair i carries the parity of (columns[i] & value), plus bit 12 of columns[i].
using header_code = std::vector<uint16_t>;

struct header {
    size_t code; ///< which of those given
    unsigned value;
    bool mirrored;                    ///< I and Q are swapped
    std::vector<float> signal, noise; ///< on a carrier, at each antenna
    /// To unit noise; but 0 at antennas that, beside the best, would add more noise than signal.
    std::vector<float> gains;
    size_t antennas; ///< whose gain is not 0
    double snr;      ///< at one antenna, on average
    float best_snr;
};

/// The likeliest header of any code, if it stands out from chance. All codes have one length.
std::optional<header> read_header(const numerology& shape, const std::vector<header_code>& codes,
                                  stream_view stream, const lock& where);

} // namespace gr::pim::detail
