// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/partition.h>

namespace gr::pim
{

inline constexpr size_t max_trellis_states = 1000000;

/// The trellis whose state is how many subcarriers have taken each level so far.
class trellis
{
public:
    /// Throws std::invalid_argument past max_trellis_states.
    explicit trellis(partition counts);

    /// Finds the cheapest codeword for each run of K columns of costs[level][column]. Costs that
    /// are not finite give some valid codeword.
    void search(table_view costs, size_t codewords, uint8_t* levels) const;

private:
    partition d_counts;
    std::vector<size_t> d_steps; // what one more subcarrier at each level adds to the state index
};

} // namespace gr::pim
