// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/decision.h>
#include <gnuradio/pim/projection.h>
#include <gnuradio/pim/recursion.h>

namespace gr::pim
{

/// Decides codewords x K x N samples. The result does not depend on the number of threads.
void detect(const front_end& front, const decider& back, const sample* received, size_t codewords,
            decisions out, size_t threads = 1);

} // namespace gr::pim
