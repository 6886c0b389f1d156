// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/partition.h>

#include <algorithm>
#include <array>
#include <stdexcept>

namespace gr::pim
{

partition::partition(std::vector<size_t> counts) : d_counts(std::move(counts))
{
    if (levels() < 2 || levels() > max_levels)
        throw std::invalid_argument("a partition has 2 to 16 levels");
    for (size_t count : d_counts) {
        if (count == 0 || count > max_length - d_length)
            throw std::invalid_argument("a partition has positive counts that add up to <= 4096");
        d_length += count;
    }
}

void partition::first_codeword(uint8_t* levels) const
{
    for (size_t level = 0; level < d_counts.size(); level++)
        levels = std::fill_n(levels, d_counts[level], static_cast<uint8_t>(level));
}

bool partition::contains(const uint8_t* levels) const
{
    std::array<size_t, max_levels + 1> seen{};
    for (size_t k = 0; k < d_length; k++)
        seen[std::min<size_t>(levels[k], max_levels)]++;
    return std::equal(d_counts.begin(), d_counts.end(), seen.begin());
}

} // namespace gr::pim
