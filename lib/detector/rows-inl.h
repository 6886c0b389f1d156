// SPDX-License-Identifier: GPL-3.0-or-later
// Reads received samples into a tile. Highway includes this file once for each target.
#if defined(GR_PIM_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_PIM_ROWS_INL_H
#undef GR_PIM_ROWS_INL_H
#else
#define GR_PIM_ROWS_INL_H
#endif

#include "simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

/// Up to `lanes` subcarriers of the input, each `width` floats long.
struct input_rows {
    const float* first;
    size_t count, distance, width;
    const float* end; // nothing at or past it may be read
};

/// v[i] gets float i of each of `lanes` rows.
HWY_INLINE void load_transposed(const float* from, size_t distance, floats (&v)[lanes])
{
#if HWY_TARGET == HWY_AVX2
    // Loading half vectors into their places spares the slow shuffles from one half to the other.
    constexpr hn::Half<decltype(df)> dh;
#pragma GCC unroll 2
    for (size_t c = 0; c < 8; c += 4) {
        floats r[4];
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++)
            r[i] = hn::Combine(df, hn::LoadU(dh, from + (i + 4) * distance + c),
                               hn::LoadU(dh, from + i * distance + c));
        const floats a = hn::InterleaveLower(df, r[0], r[2]),
                     b = hn::InterleaveUpper(df, r[0], r[2]);
        const floats x = hn::InterleaveLower(df, r[1], r[3]),
                     y = hn::InterleaveUpper(df, r[1], r[3]);
        v[c] = hn::InterleaveLower(df, a, x);
        v[c + 1] = hn::InterleaveUpper(df, a, x);
        v[c + 2] = hn::InterleaveLower(df, b, y);
        v[c + 3] = hn::InterleaveUpper(df, b, y);
    }
#else
#pragma GCC unroll 16
    for (size_t i = 0; i < lanes; i++)
        v[i] = hn::LoadU(df, from + i * distance);
    transpose(v);
#endif
}

/// Turns rows into planes, scaled by `gains`, and returns their energies.
HWY_INLINE floats load_planes(input_rows rows, const float* gains, planes out)
{
    floats energy[2] = {hn::Zero(df), hn::Zero(df)};
    const auto store = [&](floats(&v)[lanes], size_t done, size_t columns) HWY_ATTR {
#pragma GCC unroll 16
        for (size_t i = 0; i < lanes; i++) {
            if (i < columns) {
                const floats scaled = v[i] * hn::Set(df, gains[done + i]);
                energy[i % 2] = hn::MulAdd(scaled, scaled, energy[i % 2]);
                hn::Store(scaled, df, lanes > 1 ? out[i] + done / 2 * lanes : out[done]);
            }
        }
    };
    floats v[lanes];
    size_t done = 0;
    for (; rows.count == lanes && done + lanes <= rows.width; done += lanes) {
        load_transposed(rows.first + done, rows.distance, v);
        store(v, done, lanes);
    }
    for (; done < rows.width; done += lanes) {
        const size_t columns = std::min(lanes, rows.width - done);
        const float* from = rows.first + done;
        size_t distance = rows.distance;
        HWY_ALIGN float padded[lanes * lanes];
        if (rows.count < lanes || size_t(rows.end - from) < (lanes - 1) * distance + lanes) {
            std::fill_n(padded, lanes * lanes, 0.0f);
            for (size_t i = 0; i < rows.count; i++)
                std::copy_n(from + i * distance, columns, padded + i * lanes);
            from = padded;
            distance = lanes;
        }
        load_transposed(from, distance, v);
        store(v, done, columns);
    }
    return energy[0] + energy[1];
}

/// Replaces antennas n and N-1-n by their sum and -j times their difference.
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

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
