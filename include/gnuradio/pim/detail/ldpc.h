// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::pim::detail
{

/// A quasi-cyclic LDPC code's checks, their encoder, and their layered offset min-sum decoder.
class ldpc_code
{
public:
    /// Check i of the row takes in bit (i + shift) mod lifting of the column.
    struct edge {
        int32_t row, column, shift;
    };
    /// Places that stand for no LLR: a bit that is known to be 0, and one that was not sent.
    static constexpr int32_t filler = -1, unsent = -2;
    /// LLRs are counted in steps of 1 / per_nat, and come in at up to `largest_llr` nats.
    static constexpr float per_nat = 32, largest_llr = 24;
    static constexpr size_t most_edges_in_a_row = 32;

    /// Throws std::invalid_argument unless the edges go row by row, with each column once a row.
    /// @param places  for each bit of each block, which of the `count` LLRs is its own
    ldpc_code(std::vector<edge> edges, size_t lifting, std::vector<int32_t> places, size_t count);

    size_t count() const { return d_count; }

    /// One block's parity bits, a column for each row, from the bits of the columns before them.
    /// As in 5G NR, the first `core` rows add up to the first parity column as row 1 has it, and
    /// each other row but the core's last ends in a new column.
    void encode(const uint8_t* information, size_t core, uint8_t* parity) const;
    /// The same for every block, whose information lies at its places among `count` bits. It reads
    /// two more before those, for the places that are negative.
    void encode_at_places(const uint8_t* bits, size_t core, uint8_t* parity) const;
    size_t blocks() const { return d_places.size() / (d_columns * d_lifting); }
    size_t parity_bits() const { return d_row_ends.size() * d_lifting; }
    size_t information_bits() const { return d_columns * d_lifting - parity_bits(); }

    /// Takes log-likelihood ratios (LLRs) of 0 to 1 in nats, and gives the posterior ones.
    /// Returns whether all checks hold.
    bool decode(const float* llrs, size_t most_iterations, float* corrected) const;

private:
    bool decode_block(const int32_t* places, const int16_t* in, size_t most_iterations,
                      int16_t* out) const;

    std::vector<edge> d_edges;
    std::vector<size_t> d_row_ends;
    std::vector<int32_t> d_places;
    size_t d_lifting, d_count, d_columns = 0;
};

/// Where a payload's codewords and their parity lie among all carriers.
struct carrier_places {
    const int32_t *payload, *parity;
    size_t payload_count, parity_count;
    /// parity_bits x parity_count: which of all blocks' parity bits each carrier's label has.
    const int32_t* sources;
    size_t parity_bits;
    const uint8_t* parity_levels; ///< for each such label
};

/// Writes the level of every carrier, given the codewords' levels. The code's places count through
/// the bits of the Gray labels, and then the carriers. Throws std::invalid_argument if one strays.
void encode_levels(const ldpc_code& code, size_t core, const carrier_places& places,
                   const uint8_t* codewords, uint8_t* levels);

} // namespace gr::pim::detail
