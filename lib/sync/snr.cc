// SPDX-License-Identifier: GPL-3.0-or-later
// The data-aided estimate of each antenna's signal and noise. An empty cell of carrier k holds
//
//     y = e d[k] + noise,    d[k] = cot(pi (f[k] + cfo) / F) + j,
//
// where e is what is left of the DC offset, and d, up to a factor, is its leakage into the carrier
// at the frequency f[k]. At a high SNR that is far more than the noise, so e is fitted by least
// squares. Over the n empty cells, and the m full ones with the energies E that were sent,
//
//     noise = (sum |y|^2 - |sum d* y|^2 / sum |d|^2) / (n - 1),
//     signal = (sum |y|^2 - m noise) / sum E.
//
// Interference makes the residuals a and b of neighbouring antennas alike, with a phase that
// changes over the band. With the sums of a* b taken over each quarter of the carriers,
//
//     correlation = n sum_quarters |sum a* b|^2 / (sum |a|^2 sum |b|^2),
//
// on average over the pairs of antennas. Independent noise gives 1.
#include <gnuradio/pim/detail/acquisition.h>

#include "simd/scratch.h"

#include <algorithm>
#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/snr.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using namespace detail;

/// The real part of d, which is finite even for a carrier that lies on DC.
void dc_leakage(const numerology& shape, double cfo, float* leakage)
{
    const double step = M_PI / double(shape.fft_length), c = std::cos(step), s = std::sin(step);
    double cosine = 0, sine = 0;
    for (size_t k = 0; k < shape.carriers; k++) {
        if (k == 0 || k == shape.below()) {
            const double angle = step * (double(shape.frequency(k)) + cfo);
            cosine = std::cos(angle), sine = std::sin(angle);
        }
        leakage[k] = float(cosine / (std::abs(sine) < 1e-9 ? 1e-9 : sine));
        const double next = cosine * c - sine * s;
        sine = sine * c + cosine * s, cosine = next;
    }
}

antenna_powers powers_of(const numerology& shape, const known_cells& cells, double cfo)
{
    const size_t carriers = shape.carriers;
    thread_local scratch<float> memory;
    float* const leakage = memory.get((1 + 4 * cells.symbols) * carriers);
    dc_leakage(shape, cfo, leakage);
    // Calls use(symbol, carrier, d, empty, full). The last two are 1 or 0.
    const auto each_cell = [&](auto use) HWY_ATTR {
        for (size_t s = 0; s < cells.symbols; s++) {
            along_row(carriers, [&](size_t k, floats fresh) HWY_ATTR {
                const floats sent = load(cells.sent + s * carriers + k);
                const floats full = hn::IfThenElseZero(sent > hn::Zero(df), fresh);
                use(s, k, numbers{load(leakage + k), all(1)},
                    hn::IfThenElseZero(sent == hn::Zero(df), fresh), full);
            });
        }
    };
    floats empties = hn::Zero(df), fulls = empties, norms = empties, energies = empties;
    each_cell([&](size_t s, size_t k, numbers d, floats empty, floats full) HWY_ATTR {
        empties = empties + empty;
        fulls = fulls + full;
        norms = hn::MulAdd(power(d), empty, norms);
        energies = hn::MulAdd(load(cells.sent + s * carriers + k), full, energies);
    });
    const float n = total(empties), m = total(fulls);
    const float norm = total(norms) + 1e-30f, energy = total(energies) + 1e-30f;

    antenna_powers found{std::vector<float>(cells.antennas), std::vector<float>(cells.antennas)};
    // The residuals of the antenna before, and of this one.
    float* rows[2] = {leakage + carriers, leakage + (1 + 2 * cells.symbols) * carriers};
    std::fill_n(rows[0], 2 * cells.symbols * carriers, 0.0f);
    double energy_before = 0;
    const size_t quarter = (carriers + 31) / 32 * 8;
    for (size_t antenna = 0; antenna < cells.antennas; antenna++) {
        const auto at = [&](size_t s, size_t k) HWY_ATTR {
            const numbers y =
                read(cells.planes + 2 * (s * cells.antennas + antenna) * carriers + k, carriers);
            const auto finite = power(y) < all(1e30f);
            return numbers{hn::IfThenElseZero(finite, y.real), hn::IfThenElseZero(finite, y.imag)};
        };
        numbers match = all(sample()), products[] = {match, match, match, match};
        floats on = hn::Zero(df), off = on;
        each_cell([&](size_t s, size_t k, numbers d, floats empty, floats full) HWY_ATTR {
            const numbers y = at(s, k);
            match = plus(match, conjugate(d) * empty, y);
            on = hn::MulAdd(power(y), full, on);
        });
        // The residual is summed itself, since a difference of sums would be lost in rounding.
        const numbers less = all(-total(match) / norm);
        each_cell([&](size_t s, size_t k, numbers d, floats empty, floats) HWY_ATTR {
            const numbers residual = plus(at(s, k), less, d), counted = residual * empty;
            const size_t cell = 2 * s * carriers + k;
            off = off + power(counted);
            numbers& product = products[(k + lanes - 1) / quarter];
            product = plus(product, conjugate(read(rows[0] + cell, carriers)), counted);
            write(residual, rows[1] + cell, carriers);
        });
        std::swap(rows[0], rows[1]);
        double squares = 0;
        for (const numbers& product : products)
            squares += std::norm(std::complex<double>(total(product)));
        if (const double both = std::exchange(energy_before, total(off)) * total(off); both > 0)
            found.correlation += float(n * squares / both / double(cells.antennas - 1));
        const float noise = total(off) / std::max(n - 1, 1.0f);
        found.signal[antenna] = std::max((total(on) - m * noise) / energy, 1e-3f * noise);
        // Single precision cannot see noise further under the signal than 50 dB.
        found.noise[antenna] = std::max(noise, 1e-5f * found.signal[antenna]);
    }
    return found;
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(powers_of);

detail::antenna_powers detail::measure_powers(const numerology& shape, const known_cells& cells,
                                              double cfo)
{
    return HWY_DYNAMIC_DISPATCH(powers_of)(shape, cells, cfo);
}

} // namespace gr::pim
#endif
