// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/fading.h>

#include "simd/scratch.h"

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/fading.cc"
#include <hwy/foreach_target.h>

#include "channel/random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

HWY_INLINE void fill_gaussian(random_streams& random, planes out, size_t height)
{
    for (size_t n = 0; n < height; n++) {
        floats real, imag;
        random.gaussian(real, imag);
        hn::Store(real, df, out.real + n * lanes);
        hn::Store(imag, df, out.imag + n * lanes);
    }
}

/// Turns planes back into `count` rows of `width` floats, `distance` apart.
HWY_INLINE void store_planes(planes in, size_t width, size_t count, float* rows, size_t distance)
{
    for (size_t done = 0; done < width; done += lanes) {
        const size_t columns = std::min(lanes, width - done);
        floats v[lanes];
#pragma GCC unroll 16
        for (size_t i = 0; i < lanes; i++)
            v[i] = hn::Load(df, in[done + std::min(i, columns - 1)]);
        transpose(v);
        HWY_ALIGN float padded[lanes * lanes];
        const bool whole = columns == lanes && count == lanes;
#pragma GCC unroll 16
        for (size_t i = 0; i < lanes; i++)
            hn::StoreU(v[i], df, whole ? rows + i * distance + done : padded + i * lanes);
        for (size_t i = 0; !whole && i < count; i++)
            std::copy_n(padded + i * lanes, columns, rows + i * distance + done);
    }
}

} // namespace

void fade(const std::vector<complex_matrix>& factors, const std::vector<sample>& mean,
          const std::vector<float>& noise_rms, uint64_t seed, const sample* sent, size_t codewords,
          size_t subcarriers, uint64_t position, float* received)
{
    const size_t antennas = mean.size(), rank = factors.front().columns, width = 2 * antennas;
    thread_local scratch<float> memory;
    float* const start = memory.get(2 * planes::size(antennas) + 2 * planes::size(rank));
    const planes y[2] = {{start, antennas}, {start + planes::size(antennas), antennas}};

    const auto visit = [&](size_t group, size_t first, size_t step, size_t count) HWY_ATTR {
        HWY_ALIGN float x_real[tile_width] = {}, x_imag[tile_width] = {};
        for (size_t i = 0; i < count; i++) {
            x_real[i] = sent[first + i * step].real();
            x_imag[i] = sent[first + i * step].imag();
        }
        const auto draw = [&](size_t half, planes white) HWY_ATTR {
            const uint64_t stream = position * subcarriers + first + half * lanes * step;
            random_streams random(seed, purpose::channel, stream, step);
            fill_gaussian(random, y[half], antennas);
            fill_gaussian(random, white, rank);
        };
        const auto add_signal = [&](size_t half, size_t n, floats re, floats im) HWY_ATTR {
            re += hn::Set(df, mean[n].real());
            im += hn::Set(df, mean[n].imag());
            const floats xr = hn::Load(df, x_real + half * lanes);
            const floats xi = hn::Load(df, x_imag + half * lanes);
            const floats rms = hn::Set(df, noise_rms[n]);
            float *yr = y[half].real + n * lanes, *yi = y[half].imag + n * lanes;
            const floats zr = rms * hn::Load(df, yr), zi = rms * hn::Load(df, yi);
            hn::Store(hn::MulAdd(re, xr, hn::NegMulAdd(im, xi, zr)), df, yr);
            hn::Store(hn::MulAdd(re, xi, hn::MulAdd(im, xr, zi)), df, yi);
        };
        float* const rows = received + first * width;
        multiply_tile(factors[group], start + 2 * planes::size(antennas), count,
                      {reinterpret_cast<uintptr_t>(rows), 0}, draw, add_signal);
        for (size_t lane = 0; lane < count; lane += lanes)
            store_planes(y[lane / lanes], width, std::min(lanes, count - lane),
                         rows + lane * step * width, step * width);
    };
    for_each_tile(codewords, subcarriers, factors.size(), visit);
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(fade);

fading::fading(size_t subcarriers, std::vector<complex_matrix> factors, std::vector<sample> mean,
               std::vector<float> noise_rms, uint64_t seed)
    : d_subcarriers(subcarriers), d_factors(std::move(factors)), d_mean(std::move(mean)),
      d_noise_rms(std::move(noise_rms)), d_seed(seed)
{
    bool fits = subcarriers > 0 && antennas() > 0 && d_noise_rms.size() == antennas() &&
                (d_factors.size() == 1 || d_factors.size() == subcarriers);
    for (const auto& factor : d_factors)
        fits = fits && factor.rows == antennas() && factor.columns == d_factors[0].columns;
    if (!fits)
        throw std::invalid_argument("factors, mean and noise disagree in shape");
}

void fading::apply(const sample* sent, size_t codewords, uint64_t position, sample* received) const
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(fade);
    kernel(d_factors, d_mean, d_noise_rms, d_seed, sent, codewords, d_subcarriers, position,
           reinterpret_cast<float*>(received));
}

} // namespace gr::pim
#endif
