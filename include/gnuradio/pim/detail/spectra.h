// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>

#include <cstdint>

namespace gr::pim::detail
{

/// The tables of an FFT whose length divides by 8. Each pass parts a block of bins by one more of
/// their low digits. Its twiddle factors come before its butterflies, and are constant over a
/// block, so a carrier frequency offset (CFO) only changes them and costs nothing.
struct fourier_plan {
    explicit fourier_plan(size_t length);

    size_t length() const { return places.size(); }

    struct twiddle {
        sample root;    ///< with no CFO
        uint32_t order; ///< an index into `orders`
    };
    std::vector<size_t> radices;   ///< the first is 4; the last is 2, 4 or 8
    std::vector<size_t> orders;    ///< a CFO of 1 rotates a twiddle by 1 / order cycles
    std::vector<twiddle> twiddles; ///< as the blocks use them, depth first
    std::vector<uint32_t> places;  ///< where each bin ends up
};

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
    fourier_plan plan;
    std::vector<uint32_t> upright, mirrored; ///< the carriers' places in the plan
};

/// A stretch of a stream of N-vectors.
struct stream_view {
    const sample* data;
    size_t length, antennas;

    /// Throws std::invalid_argument unless it holds these samples.
    const sample* at(ptrdiff_t first, size_t count) const;
};

/// Evenly spaced FFT windows, and what is undone in them.
struct windows {
    stream_view stream;
    ptrdiff_t first;
    size_t count, distance;
    double cfo;       ///< in carrier spacings, as the samples have it
    const sample* dc; ///< one value an antenna
};

/// Which bins are wanted, and at what scale.
struct choice {
    const std::vector<uint32_t>& places; ///< 8 or more
    const float* gains = nullptr;        ///< one an antenna, if any
    /// Unless it is 0, an antenna's window whose mean power is not under it, as with NaN, is zeros.
    float ceiling = 0;
    bool conjugate = false;
};

/// Writes windows x antennas x 2 x places: real parts, and then imaginary ones.
/// @param powers  unless it is null, gets what `transform_to_powers` writes
void transform_to_planes(const fourier_plan& plan, const windows& in, const choice& wanted,
                         float* planes, float* powers = nullptr);

/// Writes windows x places: the powers, summed over the antennas.
void transform_to_powers(const fourier_plan& plan, const windows& in, const choice& wanted,
                         float* powers);

} // namespace gr::pim::detail
