// SPDX-License-Identifier: GPL-3.0-or-later
// The Gaussian-approximation soft demapper, for a static channel. A carrier with the gain G, at a
// level of energy e, has the signal S = G e on the noise floor F. Its energy u is noncentral
// chi-squared, and sqrt(u) is nearly Gaussian, with
//
//     v = (F + 2 S) / (4 (F + S)),    m^2 = F + S - v,
//     cost = (sqrt(u) - m)^2 / (2 V) + ln(V) / 2,    V = v + gain_error S.
//
// The gain is a moment estimate, G = sum (u - F) / sum e, over all symbols and a triangular window
// of carriers. At first sum e is its expected value, and then it is decision-directed.
#include <gnuradio/pim/detail/demapping.h>
#include <gnuradio/pim/partition.h>

#include "simd/scratch.h"

#include <algorithm>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "demod/gaussian_demapper.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

// These three were set by judgement.
// The variance of an estimated amplitude, over its square: an error of 6% rms.
constexpr float gain_error = 0.004f;
// The least gain, in units of the noise. In a deep fade the estimate can be negative.
constexpr float least_gain = 0.02f;
// Decision-directed estimates of the gains, after the first.
constexpr size_t iterations = 2;

/// The mean m and the variance V of sqrt(u).
struct root_law {
    floats mean, variance;

    root_law() = default;
    HWY_INLINE root_law(floats floor, floats signal)
    {
        const floats spread = (floor + signal + signal) / (all(4) * (floor + signal));
        mean = hn::Sqrt(floor + signal - spread);
        variance = hn::MulAdd(signal, all(gain_error), spread);
    }
};

template <class Count>
void demap_gaussian(const detail::observations& burst, const float* expected, const float* levels,
                    Count count, size_t width, float* costs)
{
    const size_t carriers = burst.carriers, distance = carriers + width;
    const float* const payload = burst.energies + burst.known_symbols * carriers;
    const floats floor = all(burst.dimensions);
    thread_local scratch<float> memory;
    float* const zeros = memory.get(3 * distance + width);
    std::fill_n(zeros, 3 * distance + width, 0.0f);
    float *const heard = zeros + width, *const sent = heard + distance,
                 *const gains = sent + distance;
    along_row(carriers, [&](size_t k, floats) HWY_ATTR {
        floats sum = hn::Zero(df);
        for (size_t t = 0; t < burst.known_symbols + burst.symbols; t++)
            sum = sum + (load(burst.energies + t * carriers + k) - floor);
        store(sum, heard + k);
        store(load(expected + k), sent + k);
    });
    const auto laws_at = [&](size_t k, root_law* laws) HWY_ATTR {
        for (size_t l = 0; l < count; l++)
            laws[l] = root_law(floor, load(gains + k) * all(levels[l]));
    };

    for (size_t iteration = 0;; iteration++) {
        along_row(carriers, [&](size_t k, floats) HWY_ATTR {
            floats over = load(heard + k), under = load(sent + k) + all(1e-3f);
            for (size_t far = 1; far <= width; far++) {
                const floats weight = all(1 - float(far) / float(width + 1));
                over = hn::MulAdd(load(heard + k - far) + load(heard + k + far), weight, over);
                under = hn::MulAdd(load(sent + k - far) + load(sent + k + far), weight, under);
            }
            store(hn::Max(over / under, all(least_gain)), gains + k);
        });
        if (iteration == iterations)
            break;
        along_row(carriers, [&](size_t k, floats) HWY_ATTR {
            root_law laws[max_levels];
            laws_at(k, laws);
            floats sum = all(levels[0] * float(burst.symbols));
            for (size_t t = 0; t < burst.known_symbols; t++)
                sum = sum + load(burst.known + t * carriers + k);
            for (size_t l = 1; l < count; l++) {
                const floats middle = (laws[l - 1].mean + laws[l].mean) * all(0.5f);
                const floats step = all(levels[l] - levels[l - 1]), threshold = middle * middle;
                floats steps = hn::Zero(df);
                for (size_t t = 0; t < burst.symbols; t++)
                    steps = steps +
                            hn::IfThenElseZero(load(payload + t * carriers + k) > threshold, step);
                sum = sum + steps;
            }
            store(sum, sent + k);
        });
    }

    along_row(carriers, [&](size_t k, floats) HWY_ATTR {
        root_law laws[max_levels];
        laws_at(k, laws);
        floats weights[max_levels], offsets[max_levels];
        for (size_t l = 0; l < count; l++) {
            weights[l] = all(0.5f) / laws[l].variance;
            offsets[l] = all(0.5f) * quick_log(laws[l].variance);
        }
        for (size_t t = 0; t < burst.symbols; t++) {
            const floats root = hn::Sqrt(load(payload + t * carriers + k));
            floats cost[max_levels], least = all(1e30f);
            for (size_t l = 0; l < count; l++) {
                const floats error = root - laws[l].mean;
                cost[l] = hn::MulAdd(error * error, weights[l], offsets[l]);
                least = hn::Min(least, cost[l]);
            }
            for (size_t l = 0; l < count; l++)
                store(cost[l] - least, costs + (t * count + l) * carriers + k);
        }
    });
}

void demap_gaussian_levels(const detail::observations& burst, const float* expected,
                           const std::vector<float>& levels, size_t width, float* costs)
{
    detail::with_level_count(levels.size(), [&](auto count) HWY_ATTR {
        demap_gaussian(burst, expected, levels.data(), count, width, costs);
    });
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(demap_gaussian_levels);

void detail::gaussian_costs(const observations& burst, const float* expected,
                            const std::vector<float>& levels, size_t width, float* costs)
{
    if (burst.carriers < fewest_carriers || levels.empty() || levels.size() > max_levels ||
        width > burst.carriers)
        throw std::invalid_argument("the demapper needs 16 carriers, and 1 to 16 levels");
    HWY_DYNAMIC_DISPATCH(demap_gaussian_levels)(burst, expected, levels, width, costs);
}

} // namespace gr::pim
#endif
