// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/projection.h>

#include "scratch.h"

#include <hwy/cache_control.h>

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "projection.cc"
#include <hwy/foreach_target.h>

#include "tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

/// Turns `count` rows of `width` floats, `distance` apart, into a tile, scaled by `gains`, and
/// stores their energies. Nothing at or past `end` is read.
HWY_INLINE void load_tile(const float* rows, size_t distance, size_t count, const float* end,
                          const float* gains, size_t width, const planes& tile, float* energies)
{
    for (size_t half = 0; half < tile_width; half += lanes) {
        floats energy[2] = {hn::Zero(df), hn::Zero(df)};
        for (size_t done = 0; done < width; done += lanes) {
            const float* corner = rows + done;
            const size_t last = std::min(half + lanes, count) - 1;
            const bool inside = size_t(end - corner) >= last * distance + lanes;
            const size_t columns = std::min(lanes, width - done);
            floats v[lanes];
            if (HWY_LIKELY(inside && half + lanes <= count)) {
#pragma GCC unroll 16
                for (size_t i = 0; i < lanes; i++)
                    v[i] = hn::LoadU(df, corner + (half + i) * distance);
            } else {
                HWY_ALIGN float padded[lanes * lanes] = {};
                for (size_t i = 0; i < lanes && half + i < count; i++)
                    std::copy_n(corner + (half + i) * distance, columns, padded + i * lanes);
#pragma GCC unroll 16
                for (size_t i = 0; i < lanes; i++)
                    v[i] = hn::Load(df, padded + i * lanes);
            }
            transpose(v);
#pragma GCC unroll 16
            for (size_t i = 0; i < lanes; i++) {
                if (i < columns) {
                    const floats scaled = v[i] * hn::Set(df, gains[done + i]);
                    energy[i % 2] = hn::MulAdd(scaled, scaled, energy[i % 2]);
                    hn::Store(scaled, df, tile[done + i] + half);
                }
            }
        }
        hn::Store(energy[0] + energy[1], df, energies + half);
    }
}

HWY_INLINE void fold_tile(const planes& tile, size_t antennas)
{
    for (size_t n = 0; n < antennas / 2; n++) {
        for (size_t half = 0; half < tile_width; half += lanes) {
            const size_t low = n * tile_width + half, high = (antennas - 1 - n) * tile_width + half;
            const floats ar = hn::Load(df, tile.real + low), ai = hn::Load(df, tile.imag + low);
            const floats br = hn::Load(df, tile.real + high), bi = hn::Load(df, tile.imag + high);
            hn::Store(ar + br, df, tile.real + low);
            hn::Store(ai + bi, df, tile.imag + low);
            hn::Store(ai - bi, df, tile.real + high);
            hn::Store(br - ar, df, tile.imag + high);
        }
    }
}

/// The energies alone, of rows that are whole vectors: this needs no tile.
HWY_INLINE void row_energies(const float* rows, size_t distance, size_t count, const float* gains,
                             size_t width, float* energies)
{
    for (size_t half = 0; half < tile_width; half += lanes) {
        floats v[lanes];
#pragma GCC unroll 16
        for (size_t i = 0; i < lanes; i++) {
            const float* row = rows + std::min(half + i, count - 1) * distance;
            v[i] = hn::Zero(df);
            for (size_t c = 0; c < width; c += lanes) {
                const floats scaled = hn::LoadU(df, row + c) * hn::LoadU(df, gains + c);
                v[i] = hn::MulAdd(scaled, scaled, v[i]);
            }
        }
        transpose(v);
#pragma GCC unroll 16
        for (size_t i = 1; i < lanes; i++)
            v[0] += v[i];
        hn::Store(v[0], df, energies + half);
    }
}

} // namespace

void project(const std::vector<float>& gains, bool fold, const std::vector<complex_matrix>& bases,
             const std::vector<form_weights>& weights, const float* received, size_t codewords,
             size_t subcarriers, float* out, size_t stride)
{
    const size_t width = gains.size(), antennas = width / 2, modes = bases.front().rows;
    thread_local scratch<float> memory;
    float* const powers = memory.get((modes + 2) * tile_width + planes::size(antennas));
    float* const energies = powers + modes * tile_width;
    const planes tile(energies + 2 * tile_width, antennas);
    const float* const end = received + codewords * subcarriers * width;

    const auto visit = [&](size_t group, size_t first, size_t step, size_t count) HWY_ATTR {
        const float* rows = received + first * width;
        if (modes == 0 && width % lanes == 0) {
            row_energies(rows, step * width, count, gains.data(), width, energies);
        } else {
            load_tile(rows, step * width, count, end, gains.data(), width, tile, energies);
            if (fold)
                fold_tile(tile, antennas);
            // Fetch the next tile while this one is multiplied.
            const float* ahead = rows + (step == 1 ? count * width : 0);
            for_each_product(
                bases[group], tile, [&](size_t mode, size_t lane, floats re, floats im) HWY_ATTR {
                    hn::Store(hn::MulAdd(re, re, im * im), df, powers + mode * tile_width + lane);
                    if (size_t(end - ahead) >= 2 * lanes) {
                        hwy::Prefetch(ahead);
                        hwy::Prefetch(ahead + lanes);
                        ahead += 2 * lanes;
                    }
                });
        }
        weigh(weights[group], powers, count, out + first, stride, step);
    };
    for_each_tile(codewords, subcarriers, bases.size(), visit);
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(project);

projection::projection(size_t subcarriers, std::vector<float> gains, bool fold,
                       std::vector<complex_matrix> bases, std::vector<form_weights> weights)
    : d_subcarriers(subcarriers), d_fold(fold), d_bases(std::move(bases)),
      d_weights(std::move(weights))
{
    bool fits = subcarriers > 0 && !gains.empty() && d_bases.size() == d_weights.size() &&
                (d_bases.size() == 1 || d_bases.size() == subcarriers);
    for (size_t i = 0; fits && i < d_bases.size(); i++)
        fits = d_bases[i].columns == gains.size() && d_bases[i].rows == d_bases[0].rows &&
               d_weights[i].modes() == d_bases[0].rows && d_weights[i].forms() == forms();
    if (!fits)
        throw std::invalid_argument("gains, bases and weights disagree in shape");
    for (float gain : gains)
        d_gains.insert(d_gains.end(), 2, gain);
}

void projection::apply(const sample* received, size_t codewords, float* out, size_t stride) const
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(project);
    kernel(d_gains, d_fold, d_bases, d_weights, reinterpret_cast<const float*>(received), codewords,
           d_subcarriers, out, stride);
}

} // namespace gr::pim
#endif
