// SPDX-License-Identifier: GPL-3.0-or-later
// How fast a burst's channel changes, from the autocovariance of its symbols' powers. Codewords
// have a fixed composition, so the power p[t] of a symbol hardly depends on its data, and what does
// is independent from symbol to symbol. In Clarke's fading with the Doppler shift f, a share of the
// symbol rate,
//
//     C[lag] = sum_t (p[t] - mean) (p[t + lag] - mean)    goes as    J0(2 pi f lag)^2,    lag > 0,
//
// which is halved at f lag = 0.18. On a static channel C[1] / C[0] is near 0, with the standard
// deviation 1 / sqrt(T) over T symbols.
#include <gnuradio/pim/detail/demapping.h>

#include <cmath>
#include <numeric>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "demod/doppler.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

// Of those deviations. One static burst in 50 passes it, which costs that burst a little time.
constexpr float significant = 2;
constexpr float halving = 0.18f;

float doppler_in(const float* energies, size_t symbols, size_t carriers)
{
    std::vector<float> powers(symbols + lanes); // with zeros for the last vector to read
    for (size_t t = 0; t < symbols; t++, energies += carriers) {
        floats sum = hn::Zero(df);
        along_row(carriers, [&](size_t k, floats fresh)
                                HWY_ATTR { sum = hn::MulAdd(load(energies + k), fresh, sum); });
        powers[t] = total(sum);
    }
    const float mean = std::accumulate(powers.begin(), powers.end(), 0.0f) / float(symbols);
    for (size_t t = 0; t < symbols; t++)
        powers[t] -= mean;
    const auto covariance = [&](size_t lag) HWY_ATTR {
        floats sum = hn::Zero(df);
        for (size_t t = 0; t + lag < symbols; t += lanes)
            sum = hn::MulAdd(load(&powers[t]), load(&powers[t + lag]), sum);
        return total(sum);
    };
    const float first = covariance(1);
    if (!(first * std::sqrt(float(symbols)) > significant * covariance(0)))
        return 0;
    size_t lag = 2;
    while (lag < symbols && covariance(lag) > first / 2)
        lag++;
    return halving / float(lag);
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(doppler_in);

float detail::doppler_shift(const float* energies, size_t symbols, size_t carriers)
{
    if (carriers < fewest_carriers)
        throw std::invalid_argument("the Doppler estimate needs 16 carriers or more");
    return symbols ? HWY_DYNAMIC_DISPATCH(doppler_in)(energies, symbols, carriers) : 0;
}

} // namespace gr::pim
#endif
