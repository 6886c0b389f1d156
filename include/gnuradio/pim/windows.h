// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>

namespace gr::pim
{

/// FFT windows in a stream of N-vectors, in samples.
struct windows {
    size_t count, length, distance;
};

/// Copies out windows, less each antenna's DC, and turned back by `frequency` cycles a sample from
/// the start of each. `out` is count x length x antennas.
void cut_windows(const sample* received, size_t antennas, windows where, const sample* dc,
                 double frequency, sample* out);

} // namespace gr::pim
