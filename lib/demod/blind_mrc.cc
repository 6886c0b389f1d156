// SPDX-License-Identifier: GPL-3.0-or-later
// Blind maximal-ratio combining (MRC). On one carrier, symbol t gives the N-vector y[t] = h x[t] +
// noise, where the noise is white and the phase of x[t] is unknown. MRC needs only the direction of
// h, which is the principal eigenvector of y's covariance. Oja's rule, in its unnormalised form
// with a forgetting factor, tracks it in one pass:
//
//     a[t] = y[t]^H d / |d|,    d <- (1 - 1 / reach) d + a[t] y[t].
//
// The factor a[t] undoes the symbol's phase, so the terms a[t] y[t] add coherently. A second pass
// sums them over a moving window, and gives the energy
//
//     u[t] = |g^H y[t]|^2 / |g|^2,    g = sum of a[s] y[s] over 0 < |s - t| <= reach.
//
// It has one dimension of noise, where square-law combining has N. A reach that covers the burst
// means a static channel, and nothing is forgotten. Where the channel changes from one symbol to
// the next, the same is done across the carriers of each symbol.
#include <gnuradio/pim/detail/demapping.h>

#include "simd/scratch.h"

#include <algorithm>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "demod/blind_mrc.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

HWY_INLINE numbers negated(numbers a)
{
    return {hn::Neg(a.real), hn::Neg(a.imag)};
}

/// One symbol's samples on a few carriers, at every antenna.
struct column {
    const float* first;
    size_t antennas, carriers;

    HWY_INLINE numbers operator[](size_t n) const
    {
        return read(first + 2 * n * carriers, carriers);
    }

    HWY_INLINE floats energy() const
    {
        floats real = hn::Zero(df), imag = real;
        for (size_t n = 0; n < antennas; n++) {
            const numbers y = (*this)[n];
            real = hn::MulAdd(y.real, y.real, real);
            imag = hn::MulAdd(y.imag, y.imag, imag);
        }
        return real + imag;
    }

    /// direction = forgetting * direction + weight * samples
    HWY_INLINE void add_to(float* direction, floats forgetting, numbers weight) const
    {
        for (size_t n = 0; n < antennas; n++, direction += 2 * lanes) {
            const numbers old = read(direction);
            write(plus({old.real * forgetting, old.imag * forgetting}, weight, (*this)[n]),
                  direction);
        }
    }

    /// The conjugate of the samples' component along direction(n, samples).
    template <class Direction>
    HWY_INLINE numbers along(Direction direction) const
    {
        floats rr = hn::Zero(df), ii = rr, ri = rr, ir = rr, norm = all(1e-20f), more = rr;
        for (size_t n = 0; n < antennas; n++) {
            const numbers y = (*this)[n], d = direction(n, y);
            rr = hn::MulAdd(d.real, y.real, rr);
            ii = hn::MulAdd(d.imag, y.imag, ii);
            ri = hn::MulAdd(d.real, y.imag, ri);
            ir = hn::MulAdd(d.imag, y.real, ir);
            norm = hn::MulAdd(d.real, d.real, norm);
            more = hn::MulAdd(d.imag, d.imag, more);
        }
        const floats scale = all(1) / hn::Sqrt(norm + more);
        return {(rr + ii) * scale, (ir - ri) * scale};
    }
};

void combine_planes(const float* planes, size_t symbols, size_t antennas, size_t carriers,
                    size_t reach, float* energies)
{
    // The last column overlaps the one before it.
    const size_t columns = (carriers + lanes - 1) / lanes, height = 2 * antennas * lanes;
    const auto carrier = [&](size_t c) { return std::min(c * lanes, carriers - lanes); };
    const auto at = [&](size_t t, size_t c) {
        return column{planes + 2 * t * antennas * carriers + carrier(c), antennas, carriers};
    };
    if (reach == 0 || antennas == 1) {
        for (size_t t = 0; t < symbols; t++)
            for (size_t c = 0; c < columns; c++)
                store(at(t, c).energy(), energies + t * carriers + carrier(c));
        return;
    }
    thread_local scratch<float> memory;
    float* const directions = memory.get(columns * (height + 2 * symbols * lanes));
    const auto weight = [&](size_t t, size_t c) {
        return directions + columns * height + 2 * (t * columns + c) * lanes;
    };

    // The first pass: Oja's rule gives each a[t].
    const bool is_static = reach >= symbols;
    const floats forgetting = all(is_static ? 1 : 1 - 1 / float(reach)), one = all(1);
    std::fill_n(directions, columns * height, 0.0f);
    for (size_t t = 0; t < symbols; t++) {
        for (size_t c = 0; c < columns; c++) {
            float* const direction = directions + c * height;
            const column y = at(t, c);
            numbers found = y.along([&](size_t n, numbers)
                                        HWY_ATTR { return read(direction + 2 * n * lanes); });
            if (t == 0) // there is no direction yet; the half was set by judgement
                found.real = hn::Sqrt(y.energy()) * all(0.5f);
            // A little of every symbol lets a direction start from silence.
            found.real = found.real + all(1e-3f);
            write(found, weight(t, c));
            y.add_to(direction, forgetting, found);
        }
    }

    // The second pass: a symbol enters the moving window, and another leaves it.
    const auto slide = [&](size_t t, size_t c, bool in) HWY_ATTR {
        const numbers share = read(weight(t, c));
        at(t, c).add_to(directions + c * height, one, in ? share : negated(share));
    };
    if (!is_static) {
        std::fill_n(directions, columns * height, 0.0f);
        for (size_t t = 0; t < reach; t++)
            for (size_t c = 0; c < columns; c++)
                slide(t, c, true);
    }
    for (size_t t = 0; t < symbols; t++) {
        for (size_t c = 0; c < columns; c++) {
            if (t + reach < symbols)
                slide(t + reach, c, true);
            if (t > reach)
                slide(t - reach - 1, c, false);
            // A symbol is left out of its own direction, or its noise would pass for signal.
            const numbers own = negated(read(weight(t, c)));
            const float* const direction = directions + c * height;
            const numbers found = at(t, c).along([&](size_t n, numbers y) HWY_ATTR {
                return plus(read(direction + 2 * n * lanes), own, y);
            });
            store(hn::MulAdd(found.real, found.real, found.imag * found.imag),
                  energies + t * carriers + carrier(c));
        }
    }
}

/// Turns a few symbols at a time so that each has a lane, and its carriers follow one another.
void combine_across(const float* planes, size_t symbols, size_t antennas, size_t carriers,
                    size_t reach, float* energies)
{
    constexpr size_t some = 2 * lanes; // two vectors, whose chains of Oja's rule overlap
    const size_t rows = 2 * antennas;
    thread_local scratch<float> memory;
    float *const found = memory.get((1 + rows) * carriers * some), *const turned =
                                                                       found + carriers * some;
    for (size_t first = 0; first < symbols; first += some) {
        // Lanes past the last symbol repeat it.
        const auto symbol = [=](size_t lane) { return std::min(first + lane, symbols - 1); };
        for (size_t lane = 0; lane < some; lane += lanes) {
            for (size_t row = 0; row < rows; row++) {
                along_row(carriers, [&](size_t k, floats) HWY_ATTR {
                    floats square[lanes];
                    for (size_t i = 0; i < lanes; i++)
                        square[i] = load(planes + (symbol(lane + i) * rows + row) * carriers + k);
                    transpose(square);
                    for (size_t i = 0; i < lanes; i++)
                        store(square[i], turned + ((k + i) * rows + row) * some + lane);
                });
            }
        }
        combine_planes(turned, carriers, antennas, some, reach, found);
        for (size_t lane = 0; lane < std::min(some, symbols - first); lane++)
            for (size_t k = 0; k < carriers; k++)
                energies[(first + lane) * carriers + k] = found[k * some + lane];
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(combine_planes);
HWY_EXPORT(combine_across);

void detail::blind_mrc(const float* planes, size_t symbols, size_t antennas, size_t carriers,
                       size_t reach, bool across, float* energies)
{
    if (carriers < fewest_carriers)
        throw std::invalid_argument("combining needs 16 carriers or more");
    if (symbols > 0) {
        const auto kernel =
            across ? HWY_DYNAMIC_DISPATCH(combine_across) : HWY_DYNAMIC_DISPATCH(combine_planes);
        kernel(planes, symbols, antennas, carriers, reach, energies);
    }
}

} // namespace gr::pim
#endif
