// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>

namespace gr::pim
{

/// Writes antennas x antennas: the mean of y y^H over count x antennas samples. The products are in
/// single precision, and hide what lies some 60 dB under the strongest mode.
void sample_covariance(const sample* rows, size_t count, size_t antennas,
                       std::complex<double>* out);

} // namespace gr::pim
