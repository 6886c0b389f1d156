// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/costs.h>
#include <gnuradio/pim/partition.h>

#include <algorithm>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "labels.cc"
#include <hwy/foreach_target.h>

#include "lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

void ratios_of(const float* costs, const float* priors, size_t symbols, size_t levels,
               size_t carriers, float* ratios)
{
    for (size_t t = 0; t < symbols; t++) {
        for (size_t column = 0; column < carriers; column += lanes) {
            const size_t k = std::min(column, carriers - lanes), first = t * levels * carriers + k;
            floats shares[max_levels];
            for (size_t l = 0, at = first; l < levels; l++, at += carriers)
                shares[l] = load(priors + at) * quick_decay(load(costs + at));
            for (size_t bit = 0; bit < detail::label_bits(levels); bit++) {
                floats zeros = all(1e-18f), ones = zeros;
                for (size_t l = 0; l < levels; l++) {
                    if ((l ^ l >> 1) >> bit & 1)
                        ones = ones + shares[l];
                    else
                        zeros = zeros + shares[l];
                }
                store(quick_log(zeros / ones), ratios + (bit * symbols + t) * carriers + k);
            }
        }
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(ratios_of);

void detail::label_ratios(const float* costs, const float* priors, size_t symbols, size_t levels,
                          size_t carriers, float* ratios)
{
    if (carriers < fewest_carriers || levels > max_levels)
        throw std::invalid_argument("labels need 16 carriers or more, and up to 16 levels");
    HWY_DYNAMIC_DISPATCH(ratios_of)(costs, priors, symbols, levels, carriers, ratios);
}

} // namespace gr::pim
#endif
