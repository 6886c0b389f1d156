// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/decision.h>
#include <gnuradio/pim/projection.h>
#include <gnuradio/pim/recursion.h>

namespace gr::pim
{

/// Decides codewords x K x N samples. The result does not depend on the number of threads.
/// @param screen  a cheaper front end, whose forms are those of decider::decide_if_certain. `front`
///                then runs only where those leave a doubt, or where reliability is asked for.
void detect(const front_end& front, const decider& back, const sample* received, size_t codewords,
            decisions out, size_t threads = 1, const front_end* screen = nullptr);

} // namespace gr::pim
