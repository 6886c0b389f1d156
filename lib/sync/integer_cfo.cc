// SPDX-License-Identifier: GPL-3.0-or-later
// The integer CFO, by differential correlation across carriers. Neighbouring carriers see nearly
// the same channel, and a timing error rotates all their products alike. So the estimate maximises
//
//     D(i) = |sum_k X[k] X*[k + 1] sum_n Z[n, k + i + 1] Z*[n, k + i]|.
//
// D over the energy on the carriers is near 1 for this preamble at a high SNR. It is also the test
// that tells the preamble from anything else that repeats.
#include "sync/estimators.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/integer_cfo.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using namespace detail;

// The least D over the energy. On M carriers chance gives 1 / sqrt(M), which is 0.1 at 96; twice
// that was set by judgement.
constexpr float least_match = 0.2f;

std::optional<int> best_integer_cfo(const preamble_pattern& pattern, const preamble_band& band)
{
    const antenna_spectra z = band.values;
    const size_t count = z.bins - 8, width = pattern.differential.size();
    thread_local scratch<float> product_memory, power_memory;
    float *const products = product_memory.get(2 * count), *const powers = power_memory.get(count);
    for (size_t k = 0; k < count; k += lanes) {
        numbers product = all(sample());
        floats sum = hn::Zero(df);
        for (size_t n = 0; n < z.antennas; n++) {
            const numbers here = read(z[n] + k, z.bins), next = read(z[n] + k + 1, z.bins);
            product = product + next * conjugate(here);
            sum = sum + power(here);
        }
        write(product, products + k, count);
        store(sum, powers + k);
    }
    float best = 0;
    int found = pattern.integer_cfos[0];
    for (const int cfo : pattern.integer_cfos) {
        const float* const lowest = products + band.lowest_bin(cfo);
        numbers match = all(sample());
        for (size_t k = 0; k < width; k += lanes)
            match = match + read(lowest + k, count) * read_at(pattern.differential, k);
        if (const float squared = std::norm(total(match)); squared > best) {
            best = squared;
            found = cfo;
        }
    }
    floats energy = hn::Zero(df);
    for (size_t k = 0; k < width; k += lanes) {
        const auto is_carrier = power(read_at(pattern.tapered, k)) > hn::Zero(df);
        energy = energy + hn::IfThenElseZero(is_carrier, load(powers + band.lowest_bin(found) + k));
    }
    return std::sqrt(best) > least_match * total(energy) ? std::optional(found) : std::nullopt;
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(best_integer_cfo);

std::optional<int> detail::estimate_integer_cfo(const preamble_pattern& pattern,
                                                const preamble_band& band)
{
    return HWY_DYNAMIC_DISPATCH(best_integer_cfo)(pattern, band);
}

} // namespace gr::pim
#endif
