// SPDX-License-Identifier: GPL-3.0-or-later
// The fractional CFO from the phase between the preamble's two periods (Moose's estimator), and the
// antennas' weights. At antenna n, with the bin weights t[k],
//
//     P[n] = sum_k t^2 A* B,    E[n] = sum_k t^2 (|A|^2 + |B|^2) / 2,    c[n] = |P[n]| / E[n].
//
// At an SNR of r the correlation c tends to r / (1 + r), so c / (1 - c) estimates r. Then
//
//     w[n] = c[n] / (1.1 - c[n]) / E[n],    f = arg(sum_n w[n] P[n]) / (2 pi).
//
// With 1 in place of 1.1, w is r / ((1 + r) noise) but for a common factor: the likelihood ratio's
// weight for square-law combining in Rayleigh fading.
#include "sync/estimators.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/fractional_cfo.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using namespace detail;

// It caps an antenna's estimated SNR at 10, because near c = 1 a small error in c is a large one in
// c / (1 - c). Set by judgement.
constexpr float correlation_pole = 1.1f;

fractional_cfo_estimate correlate_periods(const preamble_spectra& heard)
{
    const size_t bins = heard.early.bins;
    std::vector<float> weights = heard.scales;
    sample combined = 0;
    for (size_t n = 0; n < weights.size(); n++) {
        numbers products = all(sample());
        floats energies = hn::Zero(df);
        for (size_t k = 0; k < bins; k += lanes) {
            const floats t = load(heard.bin_weights + k);
            const numbers a = read(heard.early[n] + k, bins) * t,
                          b = read(heard.late[n] + k, bins) * t;
            products = products + conjugate(a) * b;
            energies = energies + (power(a) + power(b));
        }
        // The scales cancel. They keep these within the range of a float.
        const sample product = total(products) * heard.scales[n];
        const float energy = total(energies) * heard.scales[n] / 2 + 1e-20f;
        const float correlation = std::sqrt(std::norm(product)) / energy;
        const float weight = correlation / (correlation_pole - correlation) / energy;
        weights[n] *= weight;
        combined += product * weight;
    }
    return {std::arg(combined) / (2 * M_PI), std::move(weights)};
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(correlate_periods);

detail::fractional_cfo_estimate detail::estimate_fractional_cfo(const preamble_spectra& heard)
{
    return HWY_DYNAMIC_DISPATCH(correlate_periods)(heard);
}

} // namespace gr::pim
#endif
