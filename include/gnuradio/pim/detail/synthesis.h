// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/detail/spectra.h>

namespace gr::pim::detail
{

/// The amplitudes of some symbols, and the phases that they may take.
struct symbol_set {
    const uint8_t* levels;   ///< symbols x carriers
    const float* amplitudes; ///< of all 256 levels
    const sample* rotations; ///< a factor for each symbol
    size_t symbols;
    const sample* phases; ///< tries x carriers
    size_t tries;
};

/// Writes each symbol with its prefix. It takes the first set of phases that keeps its peak power,
/// between the samples too, within `limit`; or else the best. A peak over 1 is scaled down to that.
void synthesise(const numerology& shape, const symbol_set& in, float limit, sample* out);

} // namespace gr::pim::detail
