// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>

namespace gr::pim
{

/// Samples between the two that are subtracted to remove a DC offset.
inline constexpr size_t difference_lag = 2;

/// Measures how well a stream of N-vectors repeats after `lag` samples, all antennas together.
///
/// With u[t] = y[t + difference_lag] - y[t], it sums over each block of samples u[t]^H u[t + lag]
/// into `products`, and (|u[t]|^2 + |u[t + lag]|^2) / 2 into `energies`. The block length must be a
/// multiple of 8, and `received` must hold blocks * block + lag + difference_lag samples.
void measure_repetition(const sample* received, size_t antennas, size_t lag, size_t block,
                        size_t blocks, sample* products, float* energies);

} // namespace gr::pim
