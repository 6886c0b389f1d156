// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic on tiles. A tile holds tile_width subcarriers side by side, one a SIMD lane, so that
// nothing is ever summed across lanes. A plane is one such row of floats for each antenna or mode.
// Highway includes this file once for each target.
#if defined(GR_PIM_TILE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_PIM_TILE_INL_H
#undef GR_PIM_TILE_INL_H
#else
#define GR_PIM_TILE_INL_H
#endif

#include <gnuradio/pim/matrix.h>

#include <hwy/highway.h>

#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<float, 16> df;
using floats = hn::Vec<decltype(df)>;
constexpr size_t lanes = hn::MaxLanes(df);
constexpr size_t tile_width = 2 * lanes;
constexpr size_t panel_rows = packed_matrix::panel_rows;

HWY_INLINE void transpose([[maybe_unused]] floats (&v)[lanes])
{
#if HWY_TARGET != HWY_SCALAR
    // Each round moves one bit of the column index into the row index.
#pragma GCC unroll 4
    for (size_t round = 1; round < lanes; round *= 2) {
        floats next[lanes];
#pragma GCC unroll 8
        for (size_t i = 0; i < lanes / 2; i++) {
            next[i] = hn::ConcatEven(df, v[2 * i + 1], v[2 * i]);
            next[i + lanes / 2] = hn::ConcatOdd(df, v[2 * i + 1], v[2 * i]);
        }
#pragma GCC unroll 16
        for (size_t i = 0; i < lanes; i++)
            v[i] = next[i];
    }
#endif
}

/// out = panel * plane, for a panel of Rows rows stored column by column.
template <size_t Rows>
HWY_INLINE void multiply(const float* HWY_RESTRICT panel, const float* HWY_RESTRICT plane,
                         size_t columns, float* HWY_RESTRICT out)
{
    // Only AVX-512 has the registers for eight rows at once.
    constexpr size_t step = lanes >= 16 ? Rows : 4;
    for (size_t first = 0; first < Rows; first += step) {
        floats left[step], right[step];
#pragma GCC unroll 8
        for (size_t r = 0; r < step; r++)
            left[r] = right[r] = hn::Zero(df);
#pragma GCC unroll 2
        for (size_t c = 0; c < columns; c++) {
            const floats a = hn::Load(df, plane + c * tile_width);
            const floats b = hn::Load(df, plane + c * tile_width + lanes);
#pragma GCC unroll 8
            for (size_t r = 0; r < step; r++) {
                const floats weight = hn::Set(df, panel[c * Rows + first + r]);
                left[r] = hn::MulAdd(weight, a, left[r]);
                right[r] = hn::MulAdd(weight, b, right[r]);
            }
        }
#pragma GCC unroll 8
        for (size_t r = 0; r < step; r++) {
            hn::Store(left[r], df, out + (first + r) * tile_width);
            hn::Store(right[r], df, out + (first + r) * tile_width + lanes);
        }
    }
}

/// A complex tile, with room for the sum of its two planes.
struct planes {
    planes(float* memory, size_t height)
        : real(memory), imag(real + height * tile_width), sum(imag + height * tile_width)
    {
    }
    static constexpr size_t size(size_t height) { return 3 * height * tile_width; }

    /// Where float `column` of an interleaved row belongs.
    float* operator[](size_t column) const
    {
        return (column % 2 ? imag : real) + column / 2 * tile_width;
    }

    float *real, *imag, *sum;
};

/// Forms matrix * in, and hands each vector of it to use(row, lane offset, real, imag).
template <class Use>
HWY_INLINE void for_each_product(const complex_matrix& matrix, const planes& in, Use use)
{
    constexpr size_t size = panel_rows * tile_width;
    HWY_ALIGN float first[size], second[size], third[size];
    if (!matrix.is_real)
        for (size_t i = 0; i < matrix.columns * tile_width; i += lanes)
            hn::Store(hn::Load(df, in.real + i) + hn::Load(df, in.imag + i), df, in.sum + i);

    for (size_t top = 0; top < matrix.rows; top += panel_rows) {
        const auto product = [&](const packed_matrix& m, const float* plane, float* out) HWY_ATTR {
            const auto& p = m[top / panel_rows];
            multiply<panel_rows>(m.values(p), plane + p.begin * tile_width, p.end - p.begin, out);
        };
        product(matrix.real, in.real, first);
        product(matrix.is_real ? matrix.real : matrix.imag, in.imag, second);
        if (!matrix.is_real)
            product(matrix.sum, in.sum, third);

        const size_t used = std::min(panel_rows, matrix.rows - top) * tile_width;
        for (size_t i = 0; i < used; i += lanes) {
            const floats a = hn::Load(df, first + i), b = hn::Load(df, second + i);
            if (matrix.is_real)
                use(top + i / tile_width, i % tile_width, a, b);
            else
                use(top + i / tile_width, i % tile_width, a - b, hn::Load(df, third + i) - a - b);
        }
    }
}

/// Weighs a plane of mode powers, which is followed by a row of energies and a spare row. Form f of
/// lane i goes to out[f * stride + i * step], for i < count.
HWY_INLINE void weigh(const form_weights& weights, float* powers, size_t count, float* out,
                      size_t stride, size_t step)
{
    constexpr size_t rows = form_weights::panel_rows;
    std::fill_n(powers + (weights.modes() + 1) * tile_width, tile_width, 1.0f);
    HWY_ALIGN float sums[rows * tile_width];
    for (size_t top = 0; top < weights.forms(); top += rows) {
        multiply<rows>(weights.panel(top), powers, weights.modes() + 2, sums);
        for (size_t r = 0; r < std::min(rows, weights.forms() - top); r++) {
            const float* from = sums + r * tile_width;
            float* to = out + (top + r) * stride;
            if (step == 1 && count == tile_width) {
                hn::StoreU(hn::Load(df, from), df, to);
                hn::StoreU(hn::Load(df, from + lanes), df, to + lanes);
            } else {
                for (size_t i = 0; i < count; i++)
                    to[i * step] = from[i];
            }
        }
    }
}

/// Cuts codewords x subcarriers into tiles that share statistics, and calls visit(index of the
/// statistics, first subcarrier of the batch, distance to the next lane's, lanes in use).
template <class Visit>
HWY_INLINE void for_each_tile(size_t codewords, size_t subcarriers, size_t groups, Visit visit)
{
    const size_t members = codewords * subcarriers / groups;
    for (size_t first = 0; first < members; first += tile_width)
        for (size_t group = 0; group < groups; group++)
            visit(group, first * groups + group, groups, std::min(tile_width, members - first));
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
