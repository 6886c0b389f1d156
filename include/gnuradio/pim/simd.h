// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::pim
{

/// The instruction sets that this build has and this CPU runs, best first.
std::vector<std::string> simd_targets();
/// The instruction set in use.
std::string simd_target();
/// Makes all kernels use one of simd_targets(). Call it while no kernel runs.
void set_simd_target(const std::string& name);

} // namespace gr::pim
