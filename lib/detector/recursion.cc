// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/recursion.h>

#include "simd/scratch.h"

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detector/recursion.cc"
#include <hwy/foreach_target.h>

#include "detector/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

constexpr size_t panel_forms = form_weights::panel_rows;

/// Runs a panel of filters along the antennas, and leaves their weighted powers in `sums`.
HWY_INLINE void filter(planes in, const std::vector<float>& steps, const float* taps,
                       prefetcher ahead, float* sums)
{
    floats real[panel_forms], imag[panel_forms], sum[panel_forms];
    floats last_real = hn::Zero(df), last_imag = hn::Zero(df);
#pragma GCC unroll 4
    for (size_t f = 0; f < panel_forms; f++)
        real[f] = imag[f] = sum[f] = hn::Zero(df);
    for (size_t n = 0; n < steps.size(); n++, taps += 2 * panel_forms) {
        ahead.advance();
        ahead.advance();
        const floats step = hn::Set(df, steps[n]);
        const floats y_real = hn::Load(df, in.real + n * lanes);
        const floats y_imag = hn::Load(df, in.imag + n * lanes);
        const floats new_real = hn::NegMulAdd(step, last_real, y_real);
        const floats new_imag = hn::NegMulAdd(step, last_imag, y_imag);
        last_real = y_real;
        last_imag = y_imag;
#pragma GCC unroll 4
        for (size_t f = 0; f < panel_forms; f++) {
            const floats feedback = hn::Set(df, taps[2 * f]);
            real[f] = hn::MulAdd(feedback, real[f], new_real);
            imag[f] = hn::MulAdd(feedback, imag[f], new_imag);
            const floats power = hn::MulAdd(real[f], real[f], imag[f] * imag[f]);
            sum[f] = hn::MulAdd(hn::Set(df, taps[2 * f + 1]), power, sum[f]);
        }
    }
#pragma GCC unroll 4
    for (size_t f = 0; f < panel_forms; f++)
        hn::Store(sum[f], df, sums + f * lanes);
}

} // namespace

void recurse(const std::vector<float>& gains, const std::vector<float>& steps, const float* taps,
             const std::vector<float>& constants, const float* received, size_t rows, float* out,
             size_t stride)
{
    const size_t width = gains.size(), forms = constants.size();
    thread_local scratch<float> memory;
    const planes tile(memory.get(planes::size(steps.size())), steps.size());
    for (size_t first = 0; first < rows; first += lanes) {
        const size_t count = std::min(lanes, rows - first);
        const float* const start = received + first * width;
        load_planes({start, count, width, width, received + rows * width}, gains.data(), tile);
        const prefetcher ahead{reinterpret_cast<uintptr_t>(start + count * width), 4 * lanes};
        for (size_t top = 0; top < forms; top += panel_forms) {
            HWY_ALIGN float sums[panel_forms * lanes];
            filter(tile, steps, taps + top * width, ahead, sums);
            for (size_t f = top; f < std::min(top + panel_forms, forms); f++)
                for (size_t i = 0; i < count; i++)
                    out[f * stride + first + i] = sums[(f - top) * lanes + i] + constants[f];
        }
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(recurse);

recursion::recursion(size_t subcarriers, const std::vector<float>& gains, std::vector<float> steps,
                     const std::vector<float>& feedback, const std::vector<float>& weights,
                     std::vector<float> constants)
    : front_end(subcarriers, gains), d_steps(std::move(steps)), d_constants(std::move(constants))
{
    const size_t n = antennas(), rows = d_constants.size(), panel = form_weights::panel_rows;
    if (!subcarriers || !n || d_steps.size() != n || feedback.size() != rows * n ||
        weights.size() != rows * n)
        throw std::invalid_argument("gains, steps, feedback and weights disagree in shape");
    d_taps.resize((rows + panel - 1) / panel * panel * n * 2);
    for (size_t f = 0; f < rows; f++)
        for (size_t i = 0; i < n; i++) {
            float* tap = &d_taps[2 * ((f / panel * n + i) * panel + f % panel)];
            tap[0] = feedback[f * n + i];
            tap[1] = weights[f * n + i];
        }
}

void recursion::apply(const sample* received, size_t codewords, float* out, size_t stride) const
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(recurse);
    kernel(d_gains, d_steps, d_taps.data(), d_constants, reinterpret_cast<const float*>(received),
           codewords * d_subcarriers, out, stride);
}

} // namespace gr::pim
#endif
