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
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coherent/psk.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using detail::psk_cells;

constexpr size_t most_bits = psk_cells::most_bits, batch = 256;
// Of pi / 2^q.
constexpr float cosines[] = {-1, 0, .70710678f, .92387953f, .98078528f, .99518473f, .99879546f};
constexpr float sines[] = {0, 1, .70710678f, .38268343f, .19509032f, .09801714f, .04906767f};

/// Some cells that have bits, in the stream's order.
struct cell_batch {
    explicit cell_batch(const psk_cells& given) : cells(given), left(given.stream_length) {}

    /// Takes the next ones, and says whether there were any.
    bool fill()
    {
        const int32_t* const order = cells.order;
        const uint8_t* const cell_bits = cells.bits;
        const size_t end = std::min(next + batch, cells.count);
        size_t taken = 0, sum = 0;
        for (size_t at = next; at < end; at++) {
            const int32_t place = order[at], own = cell_bits[place];
            places[taken] = place, bits[taken] = own;
            taken += own > 0;
            sum += size_t(own);
        }
        if (sum > left || (end == cells.count && sum < left))
            throw std::invalid_argument("the order must name each cell once");
        left -= sum, count = taken;
        return std::exchange(next, end) < end;
    }

    const psk_cells& cells;
    size_t next = 0, left, count = 0;
    int32_t places[batch] = {}, bits[batch] = {};
};

/// For cells of up to so many bits.
template <size_t Bits>
void demap_up_to(const psk_cells& cells, const sample* z, float scale, float* llrs)
{
    const hn::RebindToSigned<decltype(df)> di;
    constexpr size_t vectors = (Bits + lanes - 1) / lanes; // that hold one cell's LLRs
    sample values[batch];
    for (cell_batch some(cells); some.fill();) {
        for (size_t i = 0; i < some.count; i++)
            values[i] = z[some.places[i]];
        for (size_t i = 0; i < some.count; i += lanes) {
            const floats sizes = hn::ConvertTo(df, hn::LoadU(di, some.bits + i));
            numbers folded[Bits], at;
            hn::LoadInterleaved2(df, reinterpret_cast<const float*>(values + i), at.real, at.imag);
            at = at * all(scale);
            floats nearest = hn::Zero(df), cosine = nearest, sine = nearest;
#pragma GCC unroll 6
            for (size_t j = 0; j < Bits; j++) {
                folded[j] = at;
                at =
                    numbers{at.real, hn::Abs(at.imag)} * all(sample(cosines[j + 1], -sines[j + 1]));
                const auto is_last = sizes == all(float(j + 1));
                nearest = hn::IfThenElse(is_last, at.real, nearest);
                cosine = hn::IfThenElse(is_last, all(cosines[j + 1]), cosine);
                sine = hn::IfThenElse(is_last, all(sines[j + 1]), sine);
                if (j == 0)
                    at = conjugate(at);
            }
            floats found[vectors * lanes];
            std::fill(found + Bits, std::end(found), hn::Zero(df));
            for (size_t j = 0; j < Bits; j++) {
                // Only bit 0 has a boundary on the negative real axis too.
                const floats rival =
                    hn::Abs(folded[j].real) * cosine - hn::Abs(folded[j].imag) * sine;
                found[j] = hn::CopySign(nearest - rival, folded[j].imag);
            }
            for (size_t v = 0; v < vectors; v++)
                transpose(found + v * lanes);
            // The next cell's LLRs overwrite what lies past this one's.
            for (size_t cell = 0; cell < std::min(lanes, some.count - i); cell++) {
                for (size_t v = 0; v < vectors; v++)
                    store(found[v * lanes + cell], llrs + v * lanes);
                llrs += some.bits[i + cell];
            }
        }
    }
}

void demap(const psk_cells& cells, const sample* z, float scale, float* llrs)
{
    (cells.most <= 4 ? demap_up_to<4> : demap_up_to<most_bits>)(cells, z, scale, llrs);
}

void modulate(const psk_cells& cells, const float* signs, sample* phasors)
{
    std::fill_n(phasors, cells.count, sample(1));
    float real[batch], imag[batch], sizes[batch] = {}, given[most_bits][batch] = {};
    const float* const last = signs + cells.stream_length - 1;
    for (cell_batch some(cells); some.fill();) {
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
    // Sums in locals, which the compiler can vectorise.
    size_t length = 0;
    uint8_t highest = 0;
    uint32_t astray = 0;
    for (size_t i = 0; i < cells; i++)
        length += cell_bits[i], highest = std::max(highest, cell_bits[i]);
    for (size_t i = 0; i < cells; i++)
        astray |= uint32_t(cell_order[i]) >= uint32_t(std::min<size_t>(cells, INT32_MAX));
    if (astray || highest > most_bits)
        throw std::invalid_argument("the order must name cells, of at most 6 bits each");
    stream_length = length, most = highest;
}

void detail::psk_llrs(const psk_cells& cells, const sample* z, float scale, float* llrs)
{
    HWY_DYNAMIC_DISPATCH(demap)(cells, z, scale, llrs);
}

void detail::psk_phasors(const psk_cells& cells, const float* signs, sample* phasors)
{
    HWY_DYNAMIC_DISPATCH(modulate)(cells, signs, phasors);
}

} // namespace gr::pim
#endif
