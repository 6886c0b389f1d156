// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>

namespace gr::pim::detail
{

/// measure_repetition for each antenna on its own. `sums` is 3 x blocks x antennas: the product's
/// real and imaginary parts, and the energy.
void repetition_by_antenna(const sample* received, size_t antennas, size_t lag, size_t block,
                           size_t blocks, float* sums);

/// What a preamble looks like in those sums. Lengths are in blocks.
struct peak_rule {
    size_t window;  ///< over which a preamble repeats
    float together; ///< the least correlation, averaged over the antennas
    float alone;    ///< or at any one of them
};

struct peak {
    size_t block;
    float strength;       ///< over the threshold
    float fractional_cfo; ///< the correlation's phase, in cycles
};

/// The places where the correlation is the highest within a window. A peak needs one
/// window of blocks before it, and two from it on.
std::vector<peak> find_peaks(const float* sums, size_t antennas, size_t blocks, peak_rule rule);

} // namespace gr::pim::detail
