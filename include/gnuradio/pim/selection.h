// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/partition.h>

namespace gr::pim
{

/// Gives the lowest levels to the smallest metrics, which must be finite. Of equal metrics, the
/// earlier counts as smaller.
void select_levels(const partition& counts, const float* metrics, uint8_t* levels);

/// The least, over neighbouring levels l and l + 1, of slopes[l] times the gap between their
/// metrics.
float selection_margin(const partition& counts, const float* metrics, const uint8_t* levels,
                       const float* slopes);

} // namespace gr::pim
