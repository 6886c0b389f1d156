// SPDX-License-Identifier: GPL-3.0-or-later
// The forward error correction (FEC): a quasi-cyclic LDPC code, decoded by layered offset min-sum
// in 16-bit integers. For each row of checks in turn, with the bits' posterior LLRs L and the
// checks' messages R,
//
//     Q[i] = L[i] - R[i],
//     R[i] = prod sign(Q[j]) max(min |Q[j]| - offset, 0),
//     L[i] = Q[i] + R[i],
//
// where j runs over the check's other bits. It stops when all rows have held in succession.
#include <gnuradio/pim/detail/ldpc.h>

#include "simd/scratch.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/ldpc.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;
using detail::ldpc_code;

void quantise(const float* llrs, size_t count, int16_t* __restrict out)
{
    constexpr float largest_llr = ldpc_code::largest_llr, per_nat = ldpc_code::per_nat;
    for (size_t i = 0; i < count; i++) {
        const float llr = llrs[i] < largest_llr ? llrs[i] : largest_llr;
        out[i] = int16_t(int32_t((llr > -largest_llr ? llr : -largest_llr) * per_nat));
    }
}

/// Updates one row of checks, and says whether they all held before.
///
/// A column is stored twice over, so that any rotation of it is contiguous. It is written back as
/// this row reads it, and `rotations` remembers by how much.
bool update_row(const ldpc_code::edge* edges, size_t count, size_t lifting, size_t padded,
                int16_t* columns, int32_t* rotations, int16_t* messages)
{
    constexpr hn::CappedTag<int16_t, 32> d;
    using numbers = hn::Vec<decltype(d)>;
    constexpr size_t lanes = hn::MaxLanes(d), most = ldpc_code::most_edges_in_a_row;
    // In 1/32 nat. Min-sum overstates a message, and the offset of 0.4 nats was set by judgement.
    // The limit lets the 30 messages of the heaviest column fit in 16 bits.
    const numbers offset = hn::Set(d, 13), largest = hn::Set(d, 1000), zero = hn::Zero(d);

    const int16_t* from[most];
    for (size_t e = 0; e < count; e++) {
        const int32_t shift = edges[e].shift - rotations[edges[e].column];
        from[e] = columns + size_t(edges[e].column) * 2 * padded +
                  (shift < 0 ? shift + int32_t(lifting) : shift);
        rotations[edges[e].column] = edges[e].shift;
    }
    HWY_ALIGN int16_t updated[most][384];
    bool held = true;
    for (size_t i = 0; i < lifting; i += lanes) {
        numbers incoming[most], least = largest, second = largest, signs = zero, parity = zero;
        for (size_t e = 0; e < count; e++) {
            const numbers belief = hn::LoadU(d, from[e] + i);
            incoming[e] = belief - hn::Load(d, messages + e * padded + i);
            const numbers size = hn::Abs(incoming[e]);
            second = hn::Min(second, hn::Max(least, size));
            least = hn::Min(least, size);
            signs = hn::Xor(signs, incoming[e]);
            parity = hn::Xor(parity, belief);
        }
        held &=
            hn::AllFalse(d, hn::And(parity < zero, hn::FirstN(d, std::min(lanes, lifting - i))));
        const numbers usual = hn::Max(least - offset, zero), other = hn::Max(second - offset, zero);
        for (size_t e = 0; e < count; e++) {
            const numbers size = hn::IfThenElse(hn::Abs(incoming[e]) == least, other, usual);
            const numbers sign = hn::BroadcastSignBit(hn::Xor(signs, incoming[e]));
            const numbers message = hn::Xor(size, sign) - sign;
            hn::Store(message, d, messages + e * padded + i);
            hn::Store(incoming[e] + message, d, updated[e] + i);
        }
    }
    for (size_t e = 0; e < count; e++) {
        int16_t* column = columns + size_t(edges[e].column) * 2 * padded;
        for (const size_t copy : {size_t(0), lifting})
            for (size_t i = 0; i < lifting; i += lanes)
                hn::StoreU(hn::Load(d, updated[e] + i), d, column + copy + i);
    }
    return held;
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(quantise);
HWY_EXPORT(update_row);

namespace detail
{

ldpc_code::ldpc_code(std::vector<edge> edges, size_t lifting, std::vector<int32_t> places,
                     size_t count)
    : d_edges(std::move(edges)), d_places(std::move(places)), d_lifting(lifting), d_count(count)
{
    bool sound = !d_edges.empty() && lifting >= 1 && lifting <= 384;
    for (size_t e = 0, first = 0; sound && e < d_edges.size(); e++) {
        const edge here = d_edges[e];
        sound = here.column >= 0 && here.column < 128 && size_t(here.shift) < lifting &&
                e - first < most_edges_in_a_row &&
                (e == first || here.column > d_edges[e - 1].column);
        d_columns = std::max(d_columns, size_t(here.column) + 1);
        if (e + 1 == d_edges.size() || d_edges[e + 1].row != here.row)
            d_row_ends.push_back(first = e + 1);
    }
    if (!sound)
        throw std::invalid_argument("the edges are not those of a quasi-cyclic code");
    const auto astray = [&](int32_t place) {
        return place < unsent || int64_t(place) >= int64_t(count);
    };
    if (d_places.size() % (d_columns * lifting) ||
        std::any_of(d_places.begin(), d_places.end(), astray))
        throw std::invalid_argument("the places must fill whole blocks, and lie among the LLRs");
}

void ldpc_code::encode(const uint8_t* information, size_t core, uint8_t* parity) const
{
    const size_t lifting = d_lifting, rows = d_row_ends.size();
    if (core < 2 || rows < core || d_columns <= rows)
        throw std::invalid_argument("the code has no core to encode with");
    const size_t given = d_columns - rows;
    // Each column is stored twice over, so that any rotation of it is contiguous.
    std::vector<uint8_t> columns(2 * d_columns * lifting), sum(lifting);
    const auto set = [&](size_t column, const uint8_t* bits, size_t shift) {
        uint8_t* const first = &columns[2 * column * lifting];
        std::copy_n(bits, lifting, first + shift);
        std::copy_n(first + lifting, shift, first);
        std::copy_n(first, lifting, first + lifting);
    };
    // Columns that are not known yet are zeros, and add nothing.
    const auto add_row = [&](size_t row) {
        for (size_t e = row ? d_row_ends[row - 1] : 0; e < d_row_ends[row]; e++) {
            const uint8_t* __restrict const bits =
                &columns[2 * size_t(d_edges[e].column) * lifting + size_t(d_edges[e].shift)];
            uint8_t* __restrict const into = sum.data();
            for (size_t i = 0; i < lifting; i++)
                into[i] ^= bits[i];
        }
    };
    for (size_t column = 0; column < given; column++)
        set(column, information + column * lifting, 0);
    for (size_t row = 0; row < core; row++)
        add_row(row);
    for (size_t e = d_row_ends[0]; e < d_row_ends[1]; e++)
        if (size_t(d_edges[e].column) == given)
            set(given, sum.data(), size_t(d_edges[e].shift));
    for (size_t row = 0; row < rows; row++) {
        if (row + 1 != core) {
            std::fill(sum.begin(), sum.end(), uint8_t(0));
            add_row(row);
            const edge last = d_edges[d_row_ends[row] - 1];
            set(size_t(last.column), sum.data(), size_t(last.shift));
        }
    }
    for (size_t row = 0; row < rows; row++)
        std::copy_n(&columns[2 * (given + row) * lifting], lifting, parity + row * lifting);
}

void ldpc_code::encode_at_places(const uint8_t* bits, size_t core, uint8_t* parity) const
{
    if (d_columns <= d_row_ends.size())
        throw std::invalid_argument("the code has no core to encode with");
    const size_t size = information_bits();
    std::vector<uint8_t> block(size);
    uint8_t* const information = block.data();
    for (size_t b = 0; b < blocks(); b++) {
        const int32_t* const places = &d_places[b * d_columns * d_lifting];
#pragma GCC unroll 4
        for (size_t i = 0; i < size; i++)
            information[i] = bits[places[i]];
        encode(information, core, parity + b * parity_bits());
    }
}

bool ldpc_code::decode(const float* llrs, size_t most_iterations, float* corrected) const
{
    thread_local scratch<int16_t> memory;
    int16_t *const in = memory.get(2 * d_count + 4) + 2, *const out = in + d_count + 2;
    in[filler] = int16_t(largest_llr * per_nat), in[unsent] = 0;
    HWY_DYNAMIC_DISPATCH(quantise)(llrs, d_count, in);
    std::copy_n(in, d_count, out);
    bool held = true;
    for (size_t first = 0; first < d_places.size(); first += d_columns * d_lifting)
        held &= decode_block(&d_places[first], in, most_iterations, out);
    std::transform(out, out + d_count, corrected,
                   [](int16_t steps) { return float(steps) * (1 / per_nat); });
    return held;
}

bool ldpc_code::decode_block(const int32_t* places, const int16_t* in, size_t most_iterations,
                             int16_t* out) const
{
    const size_t lifting = d_lifting, padded = (lifting + 31) / 32 * 32;
    thread_local scratch<int16_t> memory;
    const size_t size = (2 * d_columns + d_edges.size()) * padded;
    int16_t *const columns = memory.get(size), *const messages = columns + 2 * d_columns * padded;
    std::fill_n(columns, size, int16_t(0));
    for (size_t c = 0; c < d_columns; c++) {
        int16_t* const column = columns + 2 * c * padded;
#pragma GCC unroll 4
        for (size_t i = 0; i < lifting; i++)
            column[i] = in[places[c * lifting + i]];
        std::copy_n(column, lifting, column + lifting);
    }

    const auto update = HWY_DYNAMIC_DISPATCH(update_row);
    std::vector<int32_t> rotations(d_columns);
    size_t rows_held = 0; // in a run
    const size_t rows = d_row_ends.size();
    for (size_t step = 0; step < most_iterations * rows && rows_held < rows; step++) {
        const size_t row = step % rows, first = row ? d_row_ends[row - 1] : 0;
        const bool held = update(&d_edges[first], d_row_ends[row] - first, d_lifting, padded,
                                 columns, rotations.data(), messages + first * padded);
        rows_held = held ? rows_held + 1 : 0;
    }

    for (size_t c = 0; c < d_columns; c++) {
        const int16_t* column = columns + 2 * c * padded + d_lifting - size_t(rotations[c]);
#pragma GCC unroll 4
        for (size_t i = 0; i < lifting; i++)
            out[places[c * lifting + i]] = column[i];
    }
    return rows_held == rows;
}

} // namespace detail

} // namespace gr::pim
#endif
