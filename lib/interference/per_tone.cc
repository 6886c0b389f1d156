// SPDX-License-Identifier: GPL-3.0-or-later
// Per-tone equalisation: a filter that should come before the FFT is applied after it, exactly.
// Let Y be a carrier's row of N values, for the window of F samples from t on, and r the carrier's
// rotation by a delay of one sample. By the sliding DFT, the window j samples earlier gives
//
//     r^j Y + sum over 1 <= i <= j of r^(j - i) d[i],    d[i] = y[t - i] - r^F y[t - i + F].
//
// So the filter with the taps T[j] at the delay j gives
//
//     U = Y A[0] + sum over i >= 1 of d[i] A[i],    A[i] = T[i] + r A[i + 1].
//
// Maximal-ratio combining (MRC) takes U h^H / |h|. With the weights A[i] h^H found once for each
// carrier, a cell costs (p + 1) N products, where the filter would take N times as many a sample.
#include <gnuradio/pim/detail/interference.h>

#include "simd/scratch.h"

#include <algorithm>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "interference/per_tone.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using namespace detail;

/// The sum of a(i) b(i), in four real sums that do not wait for each other.
template <class A, class B>
HWY_INLINE numbers dot(size_t count, A a, B b)
{
    floats rr = hn::Zero(df), ii = rr, ri = rr, ir = rr;
    for (size_t i = 0; i < count; i++) {
        const numbers x = a(i), y = b(i);
        rr = hn::MulAdd(x.real, y.real, rr);
        ii = hn::MulAdd(x.imag, y.imag, ii);
        ri = hn::MulAdd(x.real, y.imag, ri);
        ir = hn::MulAdd(x.imag, y.real, ir);
    }
    return {rr - ii, ri + ir};
}

void equalise(burst_planes planes, const sample* edges, filter_taps taps, const float* rotations,
              const float* channel, float* outputs)
{
    const size_t carriers = planes.carriers, inputs = taps.inputs, past = taps.order * inputs;
    const size_t point = 2 * lanes, height = (past + inputs) * point;
    thread_local scratch<float> memory;
    float *const matched = memory.get(taps.outputs * point + (carriers / lanes + 1) * height),
                 *const all_weights = matched + taps.outputs * point;
    const auto weights_at = [&](size_t k) {
        return all_weights + (k + lanes - 1) / lanes * height;
    };

    along_row(carriers, [&](size_t k, floats) HWY_ATTR {
        floats norm = all(1e-30f);
        for (size_t m = 0; m < taps.outputs; m++)
            norm = norm + power(read(channel + 2 * m * carriers + k, carriers));
        const floats scale = all(1) / hn::Sqrt(norm);
        for (size_t m = 0; m < taps.outputs; m++)
            write(conjugate(read(channel + 2 * m * carriers + k, carriers)) * scale,
                  matched + m * point);
        // The taps come with the longest delay first, and the weights are kept the other way round.
        const numbers rotation = read(rotations + k, carriers);
        for (size_t row = 0; row < past + inputs; row++) {
            float* const to = weights_at(k) + (past - row / inputs * inputs + row % inputs) * point;
            const numbers own = dot(
                taps.outputs,
                [&](size_t m) HWY_ATTR { return all(taps.values[row * taps.outputs + m]); },
                [&](size_t m) HWY_ATTR { return read(matched + m * point); });
            write(row < inputs ? own : plus(own, rotation, read(to + inputs * point)), to);
        }
    });

    for (size_t s = 0; s < planes.symbols; s++) {
        const float* const y = planes.values + 2 * s * planes.antennas * carriers;
        along_row(carriers, [&](size_t k, floats) HWY_ATTR {
            const float* const weights = weights_at(k);
            const numbers window = dot(
                inputs, [&](size_t n) HWY_ATTR { return read(y + 2 * n * carriers + k, carriers); },
                [&](size_t n) HWY_ATTR { return read(weights + n * point); });
            const numbers edge = dot(
                past, [&](size_t i) HWY_ATTR { return all(edges[s * past + i]); },
                [&](size_t i) HWY_ATTR { return read(weights + (inputs + i) * point); });
            write(window + edge, outputs + 2 * s * carriers + k, carriers);
        });
    }
}

void regress(burst_planes planes, const float* outputs, const float* sent, float* sums)
{
    const size_t carriers = planes.carriers;
    std::fill_n(sums, 3 * planes.antennas * carriers, 0.0f);
    for (size_t s = 0; s < planes.symbols; s++) {
        const float* const row = planes.values + 2 * s * planes.antennas * carriers;
        along_row(carriers, [&](size_t k, floats fresh) HWY_ATTR {
            const floats energy = load(sent + s * carriers + k), zero = hn::Zero(df);
            const numbers z = read(outputs + 2 * s * carriers + k, carriers);
            const numbers x =
                conjugate(z) * (hn::Sqrt(hn::Max(energy, zero) / (power(z) + all(1e-30f))) * fresh);
            const floats empty = hn::IfThenElseZero(energy == zero, fresh);
            for (size_t n = 0; n < planes.antennas; n++) {
                const numbers y = read(row + 2 * n * carriers + k, carriers);
                float* const to = sums + 3 * n * carriers + k;
                write(plus(read(to, carriers), y, x), to, carriers);
                store(hn::MulAdd(power(y), empty, load(to + 2 * carriers)), to + 2 * carriers);
            }
        });
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(equalise);
HWY_EXPORT(regress);

void detail::per_tone_outputs(burst_planes planes, const sample* edges, filter_taps taps,
                              const float* rotations, const float* channel, float* outputs)
{
    if (planes.carriers < 8 || taps.inputs == 0 || taps.inputs > planes.antennas)
        throw std::invalid_argument("it takes 8 carriers or more, and an antenna for each input");
    HWY_DYNAMIC_DISPATCH(equalise)(planes, edges, taps, rotations, channel, outputs);
}

void detail::regression_sums(burst_planes planes, const float* outputs, const float* sent,
                             float* sums)
{
    if (planes.carriers < 8)
        throw std::invalid_argument("it takes 8 carriers or more");
    HWY_DYNAMIC_DISPATCH(regress)(planes, outputs, sent, sums);
}

} // namespace gr::pim
#endif
