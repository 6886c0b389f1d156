// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/partition.h>

namespace gr::pim
{

/// Gives the lowest levels to the smallest metrics, which must be finite. Of equal metrics, the
/// earlier counts as smaller. If `gaps` is given, it gets how far each level's metrics lie under
/// the next level's.
void select_levels(const partition& counts, const float* metrics, uint8_t* levels,
                   float* gaps = nullptr);

} // namespace gr::pim
