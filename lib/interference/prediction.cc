// SPDX-License-Identifier: GPL-3.0-or-later
// The covariance sums and the filter of multichannel linear prediction. In memory, the stacked
// vector z[t] is the 2 D real numbers from y[t - p] on. Both are therefore real matrix products
// whose rows overlap, which BLAS does not allow, and they run over tiles of the stream.
//
// The scatter has the blocks S(i, j) = sum_t y[t + i] y[t + j]^H, for t = 0 ... n - 1. Only those
// with j = p are summed. The others follow exactly, as in the covariance method of linear
// prediction:
//
//     S(i, j) = S(i + 1, j + 1) + y[i] y[j]^H - y[n + i] y[n + j]^H.
#include <gnuradio/pim/detail/interference.h>

#include "simd/scratch.h"

#include <algorithm>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "interference/prediction.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;
using namespace detail;

constexpr hn::CappedTag<float, 16> df;
constexpr size_t lanes = hn::MaxLanes(df);
// Twelve sums hide the latency of a multiply-add, and fit in AVX2's registers with their inputs.
constexpr size_t held = 12, tile_length = 8 * held;

size_t round_up(size_t count, size_t step)
{
    return (count + step - 1) / step * step;
}

struct strided {
    const float* first;
    size_t row_step, depth_step;
};

/// c[i] = sum over k < depth of a(i, k) b[k], for rows of b and c that are so many vectors wide.
template <size_t Vectors>
HWY_INLINE void product(strided a, size_t rows, size_t depth, const float* b, size_t b_step,
                        float* c, size_t c_step)
{
    constexpr size_t block = held / Vectors;
    for (size_t row = 0; row < rows; row += block) {
        hn::Vec<decltype(df)> sums[held];
#pragma GCC unroll 12
        for (size_t i = 0; i < held; i++)
            sums[i] = hn::Zero(df);
        const float* from = a.first + row * a.row_step;
        for (size_t k = 0; k < depth; k++, from += a.depth_step) {
#pragma GCC unroll 12
            for (size_t i = 0; i < held; i++)
                sums[i] = hn::MulAdd(hn::Set(df, from[i / Vectors * a.row_step]),
                                     hn::LoadU(df, b + k * b_step + i % Vectors * lanes), sums[i]);
        }
#pragma GCC unroll 12
        for (size_t i = 0; i < held; i++)
            hn::StoreU(sums[i], df, c + (row + i / Vectors) * c_step + i % Vectors * lanes);
    }
}

/// Calls use(first, vectors) for each panel of columns, with the second as a compile-time number.
template <class Use>
HWY_INLINE void for_panels(size_t width, Use use)
{
    size_t first = 0;
    for (; first + lanes < width; first += 2 * lanes)
        use(first, std::integral_constant<size_t, 2>());
    if (first < width)
        use(first, std::integral_constant<size_t, 1>());
}

/// A tile's samples less their DC, and then zeros for the products that reach past them.
class centred_tile
{
public:
    centred_tile(stream_view stream, const sample* dc, size_t order)
        : d_stream(stream), d_order(order),
          d_size(2 * (tile_length + order) * stream.antennas + 2 * lanes + held)
    {
        thread_local scratch<float> memory;
        d_values = memory.get(2 * d_size);
        sample* const offsets = reinterpret_cast<sample*>(d_values + d_size);
        for (size_t t = 0; t < tile_length + order; t++)
            std::copy_n(dc, stream.antennas, offsets + t * stream.antennas);
    }

    const float* take(size_t first, size_t rows)
    {
        const size_t count = 2 * (rows + d_order) * d_stream.antennas;
        const auto from = reinterpret_cast<const float*>(d_stream.data + first * d_stream.antennas);
        const float* const offsets = d_values + d_size;
        size_t i = 0;
        for (; i + lanes <= count; i += lanes)
            hn::StoreU(hn::LoadU(df, from + i) - hn::LoadU(df, offsets + i), df, d_values + i);
        for (; i < count; i++)
            d_values[i] = from[i] - offsets[i];
        std::fill(d_values + count, d_values + d_size, 0.0f);
        return d_values;
    }

private:
    stream_view d_stream;
    size_t d_order, d_size;
    float* d_values;
};

/// The last N columns, on and above the diagonal.
void last_columns(stream_view stream, const sample* dc, size_t order, sample* sums)
{
    const size_t step = 2 * stream.antennas, past = order * step, size = (past + step) / 2;
    const size_t width = round_up(step, lanes), height = round_up(past + step, held);
    thread_local scratch<float> memory;
    float *const part = memory.get(2 * height * width), *const whole = part + height * width;
    std::fill_n(part, 2 * height * width, 0.0f);
    centred_tile tile(stream, dc, order);
    for (size_t first = 0; first + order < stream.length; first += tile_length) {
        const size_t count = std::min(tile_length, stream.length - order - first);
        const float* const x = tile.take(first, count);
        for_panels(width, [&](size_t column, auto vectors) HWY_ATTR {
            const size_t rows = past + std::min(round_up(column + vectors * lanes, 2), step);
            product<vectors>({x, 1, step}, rows, count, x + past + column, step, part + column,
                             width);
        });
        for (size_t i = 0; i < height * width; i += lanes)
            hn::StoreU(hn::LoadU(df, whole + i) + hn::LoadU(df, part + i), df, whole + i);
    }
    for (size_t i = 0; i < size; i++) {
        const float *const real = whole + 2 * i * width, *const imag = real + width;
        for (size_t j = 0; j < step; j += 2)
            sums[i * size + (past + j) / 2] = {real[j] + imag[j + 1], imag[j] - real[j + 1]};
    }
}

void filter_tiles(stream_view stream, const sample* dc, filter_taps taps, sample* out)
{
    const size_t step = 2 * stream.antennas, depth = (taps.order + 1) * step;
    const size_t width = round_up(2 * taps.outputs, lanes);
    thread_local scratch<float> memory;
    float *const weights = memory.get((depth + tile_length) * width), *const results =
                                                                          weights + depth * width;
    std::fill_n(weights, depth * width, 0.0f);
    // A whitening filter is triangular, and its zeros are skipped.
    std::vector<size_t> depths(width + 1);
    for (size_t k = 0; k < depth; k += 2) {
        for (size_t j = 0; j < 2 * taps.outputs; j += 2) {
            const sample tap = taps.values[k / 2 * taps.outputs + j / 2];
            float *const of_real = weights + k * width + j, *const of_imag = of_real + width;
            of_real[0] = of_imag[1] = tap.real();
            of_imag[0] = -(of_real[1] = tap.imag());
            if (tap != sample())
                depths[j] = depths[j + 1] = k + 2;
        }
    }
    centred_tile tile(stream, dc, taps.order);
    for (size_t first = 0; first + taps.order < stream.length; first += tile_length) {
        const size_t count = std::min(tile_length, stream.length - taps.order - first);
        const float* const x = tile.take(first, count);
        const bool in_place = width == 2 * taps.outputs && count == tile_length;
        float* const to = reinterpret_cast<float*>(out + first * taps.outputs);
        for_panels(width, [&](size_t column, auto vectors) HWY_ATTR {
            const size_t needed =
                *std::max_element(&depths[column], &depths[column + vectors * lanes]);
            product<vectors>({x, step, 1}, count, needed, weights + column, width,
                             (in_place ? to : results) + column, width);
        });
        for (size_t t = 0; t < count && !in_place; t++)
            std::copy_n(results + t * width, 2 * taps.outputs, to + 2 * t * taps.outputs);
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(last_columns);
HWY_EXPORT(filter_tiles);

void detail::stacked_scatter(stream_view stream, const sample* dc, size_t order, sample* sums)
{
    if (stream.length <= order)
        throw std::invalid_argument("there must be more samples than the filter's order");
    HWY_DYNAMIC_DISPATCH(last_columns)(stream, dc, order, sums);

    const size_t antennas = stream.antennas, past = order * antennas, size = past + antennas;
    std::vector<sample> head(past), tail(past);
    for (size_t i = 0; i < past; i++) {
        head[i] = stream.data[i] - dc[i % antennas];
        tail[i] = stream.data[(stream.length - order) * antennas + i] - dc[i % antennas];
    }
    for (size_t j = past; j-- > 0;)
        for (size_t i = 0; i <= j; i++)
            sums[i * size + j] = sums[(i + antennas) * size + j + antennas] +
                                 head[i] * std::conj(head[j]) - tail[i] * std::conj(tail[j]);
    for (size_t i = 0; i < size; i++) {
        sums[i * size + i].imag(0);
        for (size_t j = 0; j < i; j++)
            sums[i * size + j] = std::conj(sums[j * size + i]);
    }
}

void detail::apply_filter(stream_view stream, const sample* dc, filter_taps taps, sample* out)
{
    HWY_DYNAMIC_DISPATCH(filter_tiles)(stream, dc, taps, out);
}

} // namespace gr::pim
#endif
