// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of the phase layer, whose cells are symbols of phase-shift keying (PSK).
#pragma once

#include <gnuradio/pim/matrix.h>

#include <cstdint>
#include <vector>

namespace gr::pim::detail
{

/// What each level makes of a cell.
struct level_table {
    float amplitudes[256];
    uint8_t bits[256];
    uint8_t highest;
};

/// Scales each cell's value by its amplitude, and writes its bits. Returns the pilots, which have
/// none: the first cell of the highest level in each run of `spacing`.
std::vector<int64_t> place_cells(const uint8_t* levels, size_t count, const level_table& table,
                                 size_t spacing, sample* values, uint8_t* bits);

/// How a stream of bits lies on some cells.
struct psk_cells {
    static constexpr size_t most_bits = 6, spare_llrs = 8;

    /// Throws std::invalid_argument if a cell has too many bits, or the order leaves the cells.
    psk_cells(const uint8_t* bits, size_t count, const int32_t* order);

    const uint8_t* bits;        ///< that each cell carries
    size_t count;               ///< of cells
    const int32_t* order;       ///< in which they take their bits from the stream
    size_t stream_length, most; ///< the sum of the bits, and the largest
};

/// Writes the stream's max-log LLRs, given that a phasor u has the log-likelihood scale Re(z u*).
/// `llrs` must have room for `spare_llrs` more than the stream.
void psk_llrs(const psk_cells& cells, const sample* z, float scale, float* llrs);

/// Writes each cell's mean phasor, given each bit's mean sign: 1 for a 0, and -1 for a 1. A cell
/// with no bits has 1.
void psk_phasors(const psk_cells& cells, const float* signs, sample* phasors);

/// Writes symbols x carriers of sum_n conj(w[n]) y[n].
/// @param planes   y, as symbols x antennas x 2 x carriers, with 8 carriers or more
/// @param weights  w, likewise, with `stride` floats from one symbol's to the next's
/// @param x        unless it is null, symbols x carriers whose conjugates multiply the result
void matched_filter(const float* planes, const float* weights, size_t stride, size_t symbols,
                    size_t antennas, size_t carriers, const sample* x, sample* out);

/// Writes antennas x 2 x carriers of sum_s conj(x[s]) y[s], for symbols x carriers of x.
void correlate_symbols(const float* planes, const sample* x, size_t symbols, size_t antennas,
                       size_t carriers, float* out);

/// Symbols x carriers of values, with 16 carriers or more.
struct cell_grid {
    const sample* values;
    const float* frequencies; ///< of the carriers, in spacings
    size_t symbols, carriers;
};

/// Writes each value times exp(j (phases[s] + slopes[s] frequencies[k])).
void turn_cells(const cell_grid& in, const float* phases, const float* slopes, sample* out);

/// Writes the phases and slopes by which products have been turned, one for each symbol.
/// @param widest_drift  the most by which the slope may grow from one symbol to the next
/// @param origin        the symbol at which it is 0
void track_phase(const cell_grid& products, float widest_drift, float origin, float* phases,
                 float* slopes);

/// The cells whose phases are known: all of the first symbols', and the pilots of the others.
struct known_phases {
    size_t symbols;
    const int64_t* pilots; ///< their places among the other symbols' cells
    size_t count;          ///< of pilots
    const float* expected; ///< on each carrier, a pilot's product if there were no noise
};

/// Tracks the known cells of products h^H y x*, as `track_phase` does from the middle of the first
/// symbols, and writes the other symbols' products turned back. Returns the noise that the pilots
/// then show, which is at least 1.
float follow_pilots(const cell_grid& products, const known_phases& known, float widest_drift,
                    float* phases, float* slopes, sample* out);

} // namespace gr::pim::detail
