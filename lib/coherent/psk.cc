// SPDX-License-Identifier: GPL-3.0-or-later
// Gray-labelled phase-shift keying (PSK). With q bits, point i lies at the angle (2i + 1) h, where
// h = pi / 2^q, and has the label i XOR (i / 2).
//
// The labelling is a series of reflections. Bit 0, the most significant, is the sign of the angle
// t[0]. Folding the plane over that boundary, and turning the next one onto the real axis, gives
//
//     t[1] = pi / 2 - |t[0]|,    t[j + 1] = |t[j]| - pi / 2^(j + 1),
//
// and bit j is 1 where t[j] is negative. The nearest point with the other value of bit j lies h
// beyond that boundary, so the max-log LLR is, with no search of the points,
//
//     LLR[j] = sign(t[j]) |z| (cos(|t[q - 1]| - h) - cos(|t[j]| + h)).
//
// The modulator unfolds in the opposite order. Each of its steps is linear in one bit's sign, so
// the mean signs of independent bits give the mean phasor.
#include <gnuradio/pim/detail/coherent.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coherent/psk.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using detail::psk_cells;

constexpr size_t most_bits = psk_cells::most_bits, batch = 64;
// Of pi / 2^q.
constexpr float cosines[] = {-1, 0, .70710678f, .92387953f, .98078528f, .99518473f, .99879546f};
constexpr float sines[] = {0, 1, .70710678f, .38268343f, .19509032f, .09801714f, .04906767f};

/// Some cells that have bits, in the stream's order.
struct cell_batch {
    /// Takes the next ones from `next` on, and says whether there were any.
    bool fill(const psk_cells& cells, size_t& next)
    {
        size_t taken = 0, at = next;
        for (; taken < batch && at < cells.count; at++) {
            places[taken] = cells.order[at];
            bits[taken] = cells.bits[places[taken]];
            taken += bits[taken] > 0;
        }
        next = at;
        return (count = taken) > 0;
    }

    size_t count;
    int32_t places[batch], bits[batch];
};

void demap(const psk_cells& cells, const sample* z, float* llrs)
{
    float real[batch] = {}, imag[batch] = {}, sizes[batch] = {}, found[most_bits][batch];
    cell_batch some;
    for (size_t next = 0; some.fill(cells, next);) {
        for (size_t i = 0; i < some.count; i++) {
            real[i] = z[some.places[i]].real(), imag[i] = z[some.places[i]].imag();
            sizes[i] = float(some.bits[i]);
        }
        for (size_t i = 0; i < some.count; i += lanes) {
            numbers folded[most_bits], at{load(real + i), load(imag + i)};
            floats nearest = hn::Zero(df), cosine = nearest, sine = nearest;
            for (size_t j = 0; j < most_bits; j++) {
                folded[j] = at;
                at =
                    numbers{at.real, hn::Abs(at.imag)} * all(sample(cosines[j + 1], -sines[j + 1]));
                const auto is_last = load(sizes + i) == all(float(j + 1));
                nearest = hn::IfThenElse(is_last, at.real, nearest);
                cosine = hn::IfThenElse(is_last, all(cosines[j + 1]), cosine);
                sine = hn::IfThenElse(is_last, all(sines[j + 1]), sine);
                if (j == 0)
                    at = conjugate(at);
            }
            for (size_t j = 0; j < most_bits; j++) {
                // Only bit 0 has a boundary on the negative real axis too.
                const floats rival =
                    hn::Abs(folded[j].real) * cosine - hn::Abs(folded[j].imag) * sine;
                store(hn::CopySign(nearest - rival, folded[j].imag), found[j] + i);
            }
        }
        for (size_t i = 0; i < some.count; llrs += some.bits[i++])
            for (size_t j = 0; j < most_bits; j++)
                llrs[j] = found[j][i];
    }
}

void modulate(const psk_cells& cells, const float* signs, sample* phasors)
{
    std::fill_n(phasors, cells.count, sample(1));
    float real[batch], imag[batch], sizes[batch] = {}, given[most_bits][batch] = {};
    const float* const last = signs + cells.stream_length - 1;
    cell_batch some;
    for (size_t next = 0; some.fill(cells, next);) {
        for (size_t i = 0; i < some.count; signs += some.bits[i++]) {
            sizes[i] = float(some.bits[i]);
            for (size_t j = 0; j < most_bits; j++)
                given[j][i] = *std::min(signs + j, last);
        }
        for (size_t i = 0; i < some.count; i += lanes) {
            numbers at = all(sample(1));
            for (size_t j = most_bits; j-- > 0;) {
                const numbers turned =
                    (j ? at : conjugate(at)) * all(sample(cosines[j + 1], sines[j + 1]));
                const auto has_bit = load(sizes + i) > all(float(j));
                at.real = hn::IfThenElse(has_bit, turned.real, at.real);
                at.imag = hn::IfThenElse(has_bit, turned.imag * load(given[j] + i), at.imag);
            }
            store(at.real, real + i);
            store(at.imag, imag + i);
        }
        for (size_t i = 0; i < some.count; i++)
            phasors[some.places[i]] = {real[i], imag[i]};
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(demap);
HWY_EXPORT(modulate);

detail::psk_cells::psk_cells(const uint8_t* cell_bits, size_t cells, const int32_t* cell_order)
    : bits(cell_bits), count(cells), order(cell_order)
{
    for (size_t i = 0; i < count; i++) {
        if (size_t(order[i]) >= count || bits[order[i]] > most_bits)
            throw std::invalid_argument("the order must name cells, of at most 6 bits each");
        stream_length += bits[order[i]];
    }
}

void detail::psk_llrs(const psk_cells& cells, const sample* z, float* llrs)
{
    HWY_DYNAMIC_DISPATCH(demap)(cells, z, llrs);
}

void detail::psk_phasors(const psk_cells& cells, const float* signs, sample* phasors)
{
    HWY_DYNAMIC_DISPATCH(modulate)(cells, signs, phasors);
}

} // namespace gr::pim
#endif
