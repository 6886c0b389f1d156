// SPDX-License-Identifier: GPL-3.0-or-later
// The two passes of a coherent receiver over a burst's carriers y[s, n, k], for symbol s, antenna n
// and carrier k. Given the channel w it combines the antennas, and given what was sent, x, it
// correlates over the symbols to estimate the channel:
//
//     z[s, k] = sum_n w*[s, n, k] y[s, n, k],    u[n, k] = sum_s x*[s, k] y[s, n, k].
#include <gnuradio/pim/detail/coherent.h>

#include <algorithm>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coherent/matched_filter.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

void over_antennas(const float* planes, const float* weights, size_t stride, size_t symbols,
                   size_t antennas, size_t carriers, const sample* x, sample* out)
{
    // The planes are read in the order of their memory, and the sums stay in the cache.
    std::vector<float> sums(2 * carriers);
    for (size_t s = 0; s < symbols; s++, out += carriers) {
        std::fill(sums.begin(), sums.end(), 0.0f);
        float* const sum = sums.data();
        for (size_t n = 0; n < antennas; n++, planes += 2 * carriers) {
            const float* const w = weights + s * stride + n * 2 * carriers;
            along_row(carriers, [=](size_t k, floats fresh) HWY_ATTR {
                const numbers factor = conjugate(read(w + k, carriers)) * fresh;
                write(plus(read(sum + k, carriers), factor, read(planes + k, carriers)), sum + k,
                      carriers);
            });
        }
        along_row(carriers, [=](size_t k, floats) HWY_ATTR {
            numbers z = read(sum + k, carriers), sent;
            if (x) {
                hn::LoadInterleaved2(df, reinterpret_cast<const float*>(x + s * carriers + k),
                                     sent.real, sent.imag);
                z = z * conjugate(sent);
            }
            hn::StoreInterleaved2(z.real, z.imag, df, reinterpret_cast<float*>(out + k));
        });
    }
}

void over_symbols(const float* planes, const sample* x, size_t symbols, size_t antennas,
                  size_t carriers, float* out)
{
    std::fill_n(out, antennas * 2 * carriers, 0.0f);
    std::vector<float> conjugates(2 * carriers);
    for (size_t s = 0; s < symbols; s++, x += carriers) {
        float* const factors = conjugates.data();
        for (size_t k = 0; k < carriers; k++)
            factors[k] = x[k].real(), factors[carriers + k] = -x[k].imag();
        for (size_t n = 0; n < antennas; n++, planes += 2 * carriers) {
            float* const sum = out + n * 2 * carriers;
            along_row(carriers, [=](size_t k, floats fresh) HWY_ATTR {
                const numbers factor = read(factors + k, carriers) * fresh;
                write(plus(read(sum + k, carriers), factor, read(planes + k, carriers)), sum + k,
                      carriers);
            });
        }
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(over_antennas);
HWY_EXPORT(over_symbols);

void detail::matched_filter(const float* planes, const float* weights, size_t stride,
                            size_t symbols, size_t antennas, size_t carriers, const sample* x,
                            sample* out)
{
    HWY_DYNAMIC_DISPATCH(over_antennas)
    (planes, weights, stride, symbols, antennas, carriers, x, out);
}

void detail::correlate_symbols(const float* planes, const sample* x, size_t symbols,
                               size_t antennas, size_t carriers, float* out)
{
    HWY_DYNAMIC_DISPATCH(over_symbols)(planes, x, symbols, antennas, carriers, out);
}

} // namespace gr::pim
#endif
