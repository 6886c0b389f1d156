// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/simd.h>

#include <hwy/highway.h>

#include <stdexcept>

namespace gr::pim
{
namespace
{

// Read once, before any target is forced.
const std::vector<int64_t>& available()
{
#if HWY_TARGETS == HWY_STATIC_TARGET
    // Nothing to choose. Highway 1.0 would deny NEON to a CPU without AES, as in a Raspberry Pi 4.
    static const std::vector<int64_t> targets{HWY_STATIC_TARGET};
#else
    static const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
#endif
    return targets;
}

int64_t forced = 0;

} // namespace

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (int64_t target : available())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

std::string simd_target()
{
    return hwy::TargetName(forced ? forced : available().front());
}

void set_simd_target(const std::string& name)
{
    std::string names;
    for (int64_t target : available()) {
        if (name == hwy::TargetName(target)) {
            forced = target;
            hwy::GetChosenTarget().Update(target);
            return;
        }
        names += std::string(" ") + hwy::TargetName(target);
    }
    throw std::invalid_argument("this machine has no SIMD target '" + name + "'; use one of" +
                                names);
}

} // namespace gr::pim
