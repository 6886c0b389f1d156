// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::pim
{

inline constexpr size_t max_levels = 16;
inline constexpr size_t max_length = 4096;

/// How many subcarriers of a codeword take each level, lowest level first.
class partition
{
public:
    /// Throws std::invalid_argument unless there are 2 to max_levels positive counts that add up
    /// to at most max_length.
    explicit partition(std::vector<size_t> counts);

    size_t levels() const { return d_counts.size(); }
    size_t length() const { return d_length; }
    size_t operator[](size_t level) const { return d_counts[level]; }

    /// Writes the first codeword in lexicographic order.
    void first_codeword(uint8_t* levels) const;
    /// Whether length() levels are a permutation of the first codeword.
    bool contains(const uint8_t* levels) const;

private:
    std::vector<size_t> d_counts;
    size_t d_length = 0;
};

/// A read-only table with one column a subcarrier.
struct table_view {
    const float* data;
    size_t stride; ///< floats from one row to the next

    const float* operator[](size_t row) const { return data + row * stride; }
    table_view from_column(size_t column) const { return {data + column, stride}; }
};

} // namespace gr::pim
