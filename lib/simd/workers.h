// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <functional>

namespace gr::pim
{

/// Runs `work` on this thread, and on up to threads - 1 others if they wake before it ends there.
/// So `work` must take its tasks from a shared queue. Rethrows what any run of it threw.
void share_work(size_t threads, const std::function<void()>& work);

} // namespace gr::pim
