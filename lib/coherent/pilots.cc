// SPDX-License-Identifier: GPL-3.0-or-later
// From a burst's levels to its phase layer's cells. docs/air-format.md defines the pilots.
#include <gnuradio/pim/detail/coherent.h>

#include <algorithm>

namespace gr::pim::detail
{

std::vector<int64_t> place_cells(const uint8_t* levels, size_t count, const level_table& table,
                                 size_t spacing, sample* values, uint8_t* bits)
{
    for (size_t i = 0; i < count; i++) {
        const uint8_t level = levels[i];
        values[i] *= table.amplitudes[level];
        bits[i] = table.bits[level];
    }
    std::vector<int64_t> pilots;
    for (size_t first = 0; first < count; first += spacing) {
        const uint8_t* const end = levels + std::min(first + spacing, count);
        if (const uint8_t* const top = std::find(levels + first, end, table.highest); top != end) {
            pilots.push_back(top - levels);
            bits[top - levels] = 0;
        }
    }
    return pilots;
}

} // namespace gr::pim::detail
