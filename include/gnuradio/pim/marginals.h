// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/partition.h>

namespace gr::pim
{

/// The chance of each level at each subcarrier, by the forward-backward algorithm on the trellis
/// whose state is how many subcarriers have taken each level so far.
///
/// A codeword's likelihood is the product of its weights. None may exceed 1, and those of some
/// codeword must all be 1; then no sum needs scaling. Throws std::invalid_argument past
/// max_trellis_states.
///
/// @param weights  [codeword][subcarrier][level]
/// @param out      the same shape
void trellis_marginals(const partition& counts, const float* weights, size_t codewords, float* out);

} // namespace gr::pim
