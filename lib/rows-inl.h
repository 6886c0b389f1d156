// SPDX-License-Identifier: GPL-3.0-or-later
// Reads received samples into a tile. Highway includes this file once for each target.
#if defined(GR_PIM_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_PIM_ROWS_INL_H
#undef GR_PIM_ROWS_INL_H
#else
#define GR_PIM_ROWS_INL_H
#endif

#include "tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

/// Up to `lanes` subcarriers of the input, each `width` floats long.
struct input_rows {
    const float* first;
    size_t count, distance, width;
    const float* end; // nothing at or past it may be read
};

/// Turns rows into planes, scaled by `gains`, and returns their energies.
HWY_INLINE floats load_planes(input_rows rows, const float* gains, planes out)
{
    floats energy[2] = {hn::Zero(df), hn::Zero(df)};
    const auto store = [&](floats(&v)[lanes], size_t done, size_t columns) HWY_ATTR {
        transpose(v);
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
        const float* from = rows.first + done;
#pragma GCC unroll 16
        for (size_t i = 0; i < lanes; i++)
            v[i] = hn::LoadU(df, from + i * rows.distance);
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
#pragma GCC unroll 16
        for (size_t i = 0; i < lanes; i++)
            v[i] = hn::LoadU(df, from + i * distance);
        store(v, done, columns);
    }
    return energy[0] + energy[1];
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
