// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/projection.h>

#include "scratch.h"

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "projection.cc"
#include <hwy/foreach_target.h>

#include "rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

HWY_INLINE void fold_planes(planes tile, size_t antennas)
{
    for (size_t low = 0, high = (antennas - 1) * lanes; low < high; low += lanes, high -= lanes) {
        const floats ar = hn::Load(df, tile.real + low), ai = hn::Load(df, tile.imag + low);
        const floats br = hn::Load(df, tile.real + high), bi = hn::Load(df, tile.imag + high);
        hn::Store(ar + br, df, tile.real + low);
        hn::Store(ai + bi, df, tile.imag + low);
        hn::Store(ai - bi, df, tile.real + high);
        hn::Store(br - ar, df, tile.imag + high);
    }
}

/// The energies alone, of rows that are whole vectors: that needs no planes.
HWY_INLINE floats row_energies(input_rows rows, const float* gains)
{
    floats v[lanes];
#pragma GCC unroll 16
    for (size_t i = 0; i < lanes; i++) {
        v[i] = hn::Zero(df);
        for (size_t c = 0; i < rows.count && c < rows.width; c += lanes) {
            const floats scaled =
                hn::LoadU(df, rows.first + i * rows.distance + c) * hn::LoadU(df, gains + c);
            v[i] = hn::MulAdd(scaled, scaled, v[i]);
        }
    }
    transpose(v);
#pragma GCC unroll 16
    for (size_t i = 1; i < lanes; i++)
        v[0] += v[i];
    return v[0];
}

} // namespace

void project(const std::vector<float>& gains, bool fold, const std::vector<complex_matrix>& bases,
             const std::vector<form_weights>& weights, const float* received, size_t codewords,
             size_t subcarriers, float* out, size_t stride)
{
    const size_t width = gains.size(), antennas = width / 2, modes = bases.front().rows;
    thread_local scratch<float> memory;
    float* const tile = memory.get(2 * planes::size(antennas) + power_tile::size(modes));
    const power_tile powers(tile + 2 * planes::size(antennas), modes);
    const float* const end = received + codewords * subcarriers * width;

    const auto visit = [&](size_t group, size_t first, size_t step, size_t count) HWY_ATTR {
        const complex_matrix& basis = bases[group];
        const float* const start = received + first * width;
        const auto fill = [&](size_t half, planes to) HWY_ATTR {
            const size_t used = half ? count - std::min(count, lanes) : std::min(count, lanes);
            const input_rows rows{start + (used ? half * lanes * step * width : 0), used,
                                  step * width, width, end};
            const bool direct = modes == 0 && width % lanes == 0;
            hn::Store(direct ? row_energies(rows, gains.data())
                             : load_planes(rows, gains.data(), to),
                      df, powers.energy(half));
            if (fold)
                fold_planes(to, antennas);
        };
        const auto keep = [powers](size_t half, size_t mode, floats re, floats im) HWY_ATTR {
            hn::Store(hn::MulAdd(re, re, im * im), df, powers.power(half, mode));
        };
        // While a half or a tile is multiplied, fetch the next.
        const size_t bytes = step > 1 ? 0 : (basis.is_real ? lanes : tile_width) * width * 4;
        const size_t steps = basis.real.stored_columns() * (basis.is_real ? 1 : 3);
        const prefetcher ahead{reinterpret_cast<uintptr_t>(start) + bytes,
                               std::min<size_t>(bytes / std::max<size_t>(steps, 1), 64)};
        multiply_tile(basis, tile, count, ahead, fill, keep);
        powers.weigh(weights[group], count, out + first, stride, step);
    };
    for_each_tile(codewords, subcarriers, bases.size(), visit);
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(project);

projection::projection(size_t subcarriers, const std::vector<float>& gains, bool fold,
                       std::vector<complex_matrix> bases, std::vector<form_weights> weights)
    : front_end(subcarriers, gains), d_fold(fold), d_bases(std::move(bases)),
      d_weights(std::move(weights))
{
    bool fits = subcarriers > 0 && !gains.empty() && d_bases.size() == d_weights.size() &&
                (d_bases.size() == 1 || d_bases.size() == subcarriers);
    for (size_t i = 0; fits && i < d_bases.size(); i++)
        fits = d_bases[i].columns == gains.size() && d_bases[i].rows == d_bases[0].rows &&
               d_weights[i].modes() == d_bases[0].rows && d_weights[i].forms() == forms();
    if (!fits)
        throw std::invalid_argument("gains, bases and weights disagree in shape");
}

void projection::apply(const sample* received, size_t codewords, float* out, size_t stride) const
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(project);
    kernel(d_gains, d_fold, d_bases, d_weights, reinterpret_cast<const float*>(received), codewords,
           d_subcarriers, out, stride);
}

} // namespace gr::pim
#endif
