// SPDX-License-Identifier: GPL-3.0-or-later
// What a learnt detector does for every codeword, once it has the subcarriers' forms.
#pragma once

#include <cstddef>

namespace gr::pim
{

/// Each step's log-likelihood ratio, as a line in its estimate. The thresholds follow a codeword's
/// gain, which is offset + weights . the top step's estimates, or `least` if that is more.
struct step_lines {
    size_t steps, length;
    const float *slopes, *thresholds; ///< steps x length
    const float* weights;             ///< length
    float offset, least;
};

/// steps x codewords x length estimates -> (steps + 1) x codewords x length costs, the last 0.
void step_costs(const step_lines& lines, const float* estimates, size_t codewords, float* costs);

/// From 2 x codewords x length powers, along the strong modes and in all, to 3 x codewords signs:
/// the logarithms of the energy and of the strong modes' share of it, and the product of `pattern`
/// with the energies, once they are centred and of unit length.
void codeword_signs(const float* powers, size_t codewords, size_t length, const float* pattern,
                    float* signs);

} // namespace gr::pim
