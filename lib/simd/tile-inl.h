// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic on tiles. A tile holds tile_width subcarriers, one a SIMD lane so that nothing is ever
// summed across lanes, in two halves of one vector each. A plane is a half's vectors for all
// antennas or modes. Highway includes this file once for each target.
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

// Twice the most that lanes-inl.h has, so no file may include both.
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

/// Asks for memory a little at a time, so that it arrives while the core multiplies.
struct prefetcher {
    uintptr_t address = 0, step = 0;

    HWY_INLINE void advance()
    {
        __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 2);
        address += step;
    }
};

/// Multiplies a panel of Rows rows, stored column by column, with two planes, and hands the results
/// to use(row, with a, with b).
template <size_t Rows, class Use>
HWY_INLINE void multiply(const float* panel, const float* a, const float* b, size_t columns,
                         prefetcher& ahead, Use use)
{
    // Only AVX-512 has the registers for eight rows at once.
    constexpr size_t step = lanes >= 16 ? Rows : 4;
    for (size_t first = 0; first < Rows; first += step) {
        floats left[step], right[step];
#pragma GCC unroll 8
        for (size_t r = 0; r < step; r++)
            left[r] = right[r] = hn::Zero(df);
        for (size_t c = 0; c < columns; c++) {
            if (first == 0)
                ahead.advance();
            const floats x = hn::Load(df, a + c * lanes), y = hn::Load(df, b + c * lanes);
#pragma GCC unroll 8
            for (size_t r = 0; r < step; r++) {
                const floats weight = hn::Set(df, panel[c * Rows + first + r]);
                left[r] = hn::MulAdd(weight, x, left[r]);
                right[r] = hn::MulAdd(weight, y, right[r]);
            }
        }
#pragma GCC unroll 8
        for (size_t r = 0; r < step; r++)
            use(first + r, left[r], right[r]);
    }
}

/// Half of a complex tile, with room for the sum of its two planes.
struct planes {
    planes(float* memory, size_t height)
        : real(memory), imag(real + height * lanes), sum(imag + height * lanes)
    {
    }
    static constexpr size_t size(size_t height) { return 3 * height * lanes; }

    /// Where float `column` of an interleaved row belongs.
    float* operator[](size_t column) const
    {
        return (column % 2 ? imag : real) + column / 2 * lanes;
    }

    float *real, *imag, *sum;
};

/// Multiplies the first `count` lanes of a tile by a matrix. fill(half, planes) supplies each half,
/// and use(half, row, real, imag) takes the result. `memory` holds two planes::size(columns).
template <class Fill, class Use>
HWY_INLINE void multiply_tile(const complex_matrix& matrix, float* memory, size_t count,
                              prefetcher ahead, Fill fill, Use use)
{
    const size_t rows = matrix.rows, columns = matrix.columns;
    const planes left(memory, columns), right(memory + planes::size(columns), columns);
    const auto product = [&](const packed_matrix& m, size_t top, const float* a, const float* b,
                             auto take) HWY_ATTR {
        const auto& p = m[top / panel_rows];
        multiply<panel_rows>(m.values(p), a + p.begin * lanes, b + p.begin * lanes, p.end - p.begin,
                             ahead, take);
    };

    // A real matrix serves both planes of a half, so one half at a time is all the cache must hold.
    if (matrix.is_real) {
        for (size_t half = 0; half * lanes < count; half++) {
            fill(half, left);
            for (size_t top = 0; top < rows; top += panel_rows)
                product(matrix.real, top, left.real, left.imag,
                        [&](size_t r, floats real, floats imag) HWY_ATTR {
                            if (top + r < rows)
                                use(half, top + r, real, imag);
                        });
        }
        return;
    }

    for (size_t half = 0; half < 2; half++) {
        const planes& in = half ? right : left;
        fill(half, in);
        for (size_t i = 0; i < columns * lanes; i += lanes)
            hn::Store(hn::Load(df, in.real + i) + hn::Load(df, in.imag + i), df, in.sum + i);
    }
    for (size_t top = 0; top < rows; top += panel_rows) {
        floats first[2][panel_rows], second[2][panel_rows];
        product(matrix.real, top, left.real, right.real,
                [&](size_t r, floats a, floats b) HWY_ATTR {
                    first[0][r] = a;
                    first[1][r] = b;
                });
        product(matrix.imag, top, left.imag, right.imag,
                [&](size_t r, floats a, floats b) HWY_ATTR {
                    second[0][r] = a;
                    second[1][r] = b;
                });
        product(matrix.sum, top, left.sum, right.sum, [&](size_t r, floats a, floats b) HWY_ATTR {
            if (top + r < rows) {
                use(0, top + r, first[0][r] - second[0][r], a - first[0][r] - second[0][r]);
                use(1, top + r, first[1][r] - second[1][r], b - first[1][r] - second[1][r]);
            }
        });
    }
}

/// A tile of what forms are made of: the powers of the modes, then the energy, then ones.
class power_tile
{
public:
    static constexpr size_t size(size_t modes) { return 2 * (modes + 2) * lanes; }

    power_tile(float* memory, size_t modes) : d_memory(memory), d_modes(modes)
    {
        std::fill_n(memory, size(modes), 1.0f);
    }

    float* power(size_t half, size_t mode) const
    {
        return d_memory + (half * (d_modes + 2) + mode) * lanes;
    }
    float* energy(size_t half) const { return power(half, d_modes); }

    /// Form f of lane i goes to out[f * stride + i * step], for i < count.
    HWY_INLINE void weigh(const form_weights& weights, size_t count, float* out, size_t stride,
                          size_t step) const
    {
        constexpr size_t rows = form_weights::panel_rows;
        prefetcher none{reinterpret_cast<uintptr_t>(out), 0};
        for (size_t top = 0; top < weights.forms(); top += rows) {
            const auto store = [&](size_t r, floats a, floats b) HWY_ATTR {
                if (top + r >= weights.forms())
                    return;
                HWY_ALIGN float spare[tile_width];
                float* to = out + (top + r) * stride;
                const bool whole = step == 1 && count == tile_width;
                hn::StoreU(a, df, whole ? to : spare);
                hn::StoreU(b, df, (whole ? to : spare) + lanes);
                for (size_t i = 0; !whole && i < count; i++)
                    to[i * step] = spare[i];
            };
            multiply<rows>(weights.panel(top), power(0, 0), power(1, 0), d_modes + 2, none, store);
        }
    }

private:
    float* d_memory;
    size_t d_modes;
};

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
