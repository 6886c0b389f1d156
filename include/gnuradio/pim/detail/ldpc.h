// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::pim::detail
{

/// A quasi-cyclic LDPC code's checks, and their layered offset min-sum decoder.
class ldpc_code
{
public:
    /// Check i of the row takes in bit (i + shift) mod lifting of the column.
    struct edge {
        int32_t row, column, shift;
    };
    /// Places that stand for no ratio: a bit that is known to be 0, and one that was not sent.
    static constexpr int32_t filler = -1, unsent = -2;
    static constexpr size_t most_edges_in_a_row = 32;

    /// Throws std::invalid_argument unless the edges go row by row, with each column once a row.
    ldpc_code(std::vector<edge> edges, size_t lifting);

    size_t length() const { return d_columns * d_lifting; }

    /// Decodes one block in place, and says whether all its checks hold.
    /// @param places  for each of length() bits, where its ratio is
    /// @param ratios  of 0 to 1, in nats
    bool decode(const int32_t* places, float* ratios, size_t most_iterations) const;

private:
    std::vector<edge> d_edges;
    std::vector<size_t> d_row_ends;
    size_t d_lifting, d_columns = 0;
};

} // namespace gr::pim::detail
