// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/partition.h>

namespace gr::pim
{

/// Finds the codeword of least total cost, given costs[level][subcarrier] within +-1e37, by solving
/// the transportation problem with successive shortest paths in the graph of levels.
void assign_levels(const partition& counts, table_view costs, uint8_t* levels);

/// How much more the second-best codeword costs than the best one, `levels`.
float runner_up_margin(const partition& counts, table_view costs, const uint8_t* levels);

} // namespace gr::pim
