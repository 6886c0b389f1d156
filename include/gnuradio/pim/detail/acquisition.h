// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/detail/spectra.h>

#include <cstdint>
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

/// Finds a preamble's timing and frequency offset. It needs no calibration, and gives little weight
/// to bins that a tone fills and to antennas that do not repeat.
class locker
{
public:
    /// @param preamble  one value a carrier
    /// @param offsets   the whole numbers of carriers that the offset may be nearest to
    locker(numerology shape, std::vector<sample> preamble, std::vector<int> offsets);

    /// Nothing, if no preamble starts within half an FFT of `start`.
    /// @param fraction  a guess at the offset, less a whole number
    std::optional<lock> find(stream_view stream, ptrdiff_t start, double fraction) const;

private:
    struct bodies;
    std::optional<int> whole_offset(const bodies& heard) const;
    ptrdiff_t delay(const bodies& heard, int whole) const;

    numerology d_shape;
    std::vector<int> d_offsets;
    std::vector<sample> d_steps;   // from each carrier's preamble to the next one's; 0 across DC
    std::vector<sample> d_matched; // the tapered, conjugate preamble
    std::vector<float> d_merits;   // of a path, by its delay from the middle of the prefix
};

/// A header's code: pair i carries the parity of (columns[i] & value), plus bit 12 of columns[i].
using header_code = std::vector<uint16_t>;

struct header {
    size_t code; ///< which of those given
    unsigned value;
    bool mirrored;                    ///< I and Q are swapped
    std::vector<float> signal, noise; ///< on a carrier, at each antenna
};

/// The likeliest header of any code, if it stands out from chance. All codes have one length.
std::optional<header> read_header(const numerology& shape, const std::vector<header_code>& codes,
                                  stream_view stream, const lock& where);

} // namespace gr::pim::detail
