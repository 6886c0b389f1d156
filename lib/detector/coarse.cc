// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/coarse.h>

#include "simd/scratch.h"

#include <cmath>
#include <numeric>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detector/coarse.cc"
#include <hwy/foreach_target.h>

#include "detector/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

// A lane holds two 16-bit numbers, or a sum of their products. Sums may wrap on the way: only the
// final ones have to fit.
constexpr hn::RebindToUnsigned<decltype(df)> du;
constexpr hn::RebindToSigned<decltype(df)> di;
using words = hn::Vec<decltype(du)>;
using panel = coarse_projection::panel;
constexpr float full_scale = coarse_projection::full_scale;

/// Adds up, in each lane, the products of both of its halves.
class pair_sums
{
public:
#if HWY_TARGET == HWY_SCALAR
    HWY_INLINE void add(words a, words b)
    {
        for (int shift : {0, 16})
            d_sum += uint32_t(int16_t(a.raw >> shift) * int16_t(b.raw >> shift));
    }
    HWY_INLINE words total() const
    {
        return hn::Set(du, d_sum);
    }

private:
    uint32_t d_sum = 0;
#else
    HWY_INLINE pair_sums() : d_sum(hn::Zero(di)), d_other(hn::Zero(di)) {}
    HWY_INLINE void add(words a, words b)
    {
        constexpr hn::Repartition<int16_t, decltype(di)> halves;
        d_sum = hn::ReorderWidenMulAccumulate(di, hn::BitCast(halves, a), hn::BitCast(halves, b),
                                              d_sum, d_other);
    }
    HWY_INLINE words total() const
    {
        return hn::BitCast(du, hn::RearrangeToOddPlusEven(d_sum, d_other));
    }

private:
    hn::Vec<decltype(di)> d_sum, d_other;
#endif
};

HWY_INLINE words load(const int32_t* from)
{
    return hn::BitCast(du, hn::Load(di, from));
}

/// Multiplies a panel with two planes of pairs. Row r of the results goes to out[0 and 1][r].
HWY_INLINE void multiply_pairs(const panel& rows, const int32_t* a, const int32_t* b,
                               prefetcher& ahead, words (&out)[2][panel_rows])
{
    constexpr size_t step = lanes >= 16 ? panel_rows : 4;
    const size_t columns = rows.pairs.size() / panel_rows;
    for (size_t first = 0; first < panel_rows; first += step) {
        pair_sums left[step], right[step];
        const int32_t *from_a = a + rows.begin * lanes, *from_b = b + rows.begin * lanes;
        const int32_t* weights = rows.pairs.data() + first;
#pragma GCC unroll 2
        for (size_t c = 0; c < columns; c++, weights += panel_rows) {
            if (first == 0)
                ahead.advance();
            const words x = load(from_a + c * lanes), y = load(from_b + c * lanes);
#pragma GCC unroll 8
            for (size_t r = 0; r < step; r++) {
                const words weight = hn::Set(du, uint32_t(weights[r]));
                left[r].add(weight, x);
                right[r].add(weight, y);
            }
        }
#pragma GCC unroll 8
        for (size_t r = 0; r < step; r++) {
            out[0][first + r] = left[r].total();
            out[1][first + r] = right[r].total();
        }
    }
}

/// Scales and rounds half a tile into its real parts, imaginary parts and their sums, in turn.
HWY_INLINE void round_planes(planes in, size_t antennas, floats scale, int32_t* out)
{
    // Adding this leaves the nearest integer in the lowest bits.
    const floats shifter = hn::Set(df, 0x1.8p23f);
    const auto rounded = [&](const float* plane, size_t n) HWY_ATTR {
        const floats value = n < antennas ? hn::Load(df, plane + n * lanes) : hn::Zero(df);
        return hn::BitCast(du, hn::MulAdd(value, scale, shifter));
    };
    const size_t pairs = (antennas + 1) / 2;
    const auto store = [&](size_t row, words low, words high) HWY_ATTR {
        const words both = (low & hn::Set(du, 0xffff)) | hn::ShiftLeft<16>(high);
        hn::Store(hn::BitCast(di, both), di, out + row * lanes);
    };
    for (size_t p = 0; p < pairs; p++) {
        const words a = rounded(in.real, 2 * p), b = rounded(in.real, 2 * p + 1);
        const words c = rounded(in.imag, 2 * p), d = rounded(in.imag, 2 * p + 1);
        store(p, a, b);
        store(pairs + p, c, d);
        store(2 * pairs + p, a + c, b + d);
    }
}

} // namespace

void project_coarsely(const std::vector<float>& gains, bool fold,
                      const std::vector<std::vector<panel>>& parts, const form_weights& weights,
                      const float* received, size_t total, float* out, size_t stride)
{
    const size_t width = gains.size(), antennas = width / 2, modes = weights.modes();
    const size_t plane = (antennas + 1) / 2 * lanes;
    thread_local scratch<float> memory;
    thread_local scratch<int32_t> integers;
    float* const tile = memory.get(planes::size(antennas) + power_tile::size(modes));
    const planes exact(tile, antennas);
    const power_tile powers(tile + planes::size(antennas), modes);
    int32_t* const left = integers.get(6 * plane);
    int32_t* const right = left + 3 * plane;

    size_t steps = 1;
    for (const auto& part : parts)
        for (const panel& rows : part)
            steps += rows.pairs.size() / panel_rows * (parts.size() == 1 ? 2 : 1);

    for (size_t first = 0; first < total; first += tile_width) {
        const size_t count = std::min(tile_width, total - first);
        floats unit[2];
        for (size_t half = 0; half < 2; half++) {
            const size_t used = std::min(count - std::min(count, half * lanes), lanes);
            const input_rows rows{received + (first + (used ? half * lanes : 0)) * width, used,
                                  width, width, received + total * width};
            const floats energy = load_planes(rows, gains.data(), exact), length = hn::Sqrt(energy);
            hn::Store(energy, df, powers.energy(half));
            if (fold)
                fold_planes(exact, antennas);
            round_planes(exact, antennas, hn::Set(df, full_scale) / length, half ? right : left);
            unit[half] = length * hn::Set(df, 1 / (full_scale * full_scale));
        }
        const auto keep = [&](size_t half, size_t mode, words real, words imag) HWY_ATTR {
            const floats re = hn::ConvertTo(df, hn::BitCast(di, real)) * unit[half];
            const floats im = hn::ConvertTo(df, hn::BitCast(di, imag)) * unit[half];
            hn::Store(hn::MulAdd(re, re, im * im), df, powers.power(half, mode));
        };
        // While a tile is multiplied, fetch the next.
        const size_t bytes = tile_width * width * sizeof(float);
        prefetcher ahead{reinterpret_cast<uintptr_t>(received + first * width) + bytes,
                         std::min<size_t>(bytes / steps, 64)};
        for (size_t top = 0; top < modes; top += panel_rows) {
            const size_t index = top / panel_rows, height = std::min(panel_rows, modes - top);
            words products[3][2][panel_rows];
            for (size_t i = 0; i < std::max<size_t>(parts.size(), 2); i++)
                multiply_pairs(parts[i % parts.size()][index], left + i * plane, right + i * plane,
                               ahead, products[i]);
            for (size_t half = 0; half < 2; half++)
                for (size_t r = 0; r < height; r++) {
                    const words a = products[0][half][r], b = products[1][half][r];
                    if (parts.size() == 1)
                        keep(half, top + r, a, b);
                    else
                        keep(half, top + r, a - b, products[2][half][r] - a - b);
                }
        }
        powers.weigh(weights, count, out + first, stride, 1);
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(project_coarsely);

/// The panels of a matrix whose entry(row, column) is an integer, and 0 outside it.
template <class Entry>
static std::vector<coarse_projection::panel> in_panels(size_t rows, size_t columns, Entry entry)
{
    constexpr size_t height = packed_matrix::panel_rows;
    std::vector<coarse_projection::panel> panels;
    for (size_t top = 0; top < rows; top += height) {
        std::vector<int32_t> pairs;
        for (size_t column = 0; column < columns; column += 2)
            for (size_t row = top; row < top + height; row++)
                pairs.push_back(entry(row, column + 1) * 0x10000 + (entry(row, column) & 0xffff));
        const auto filled = [](int32_t pair) { return pair != 0; };
        const auto low = std::find_if(pairs.begin(), pairs.end(), filled);
        const auto high = std::find_if(pairs.rbegin(), std::make_reverse_iterator(low), filled);
        const size_t begin = size_t(low - pairs.begin()) / height;
        const size_t end = (size_t(high.base() - pairs.begin()) + height - 1) / height;
        panels.push_back({begin, {pairs.data() + begin * height, pairs.data() + end * height}});
    }
    return panels;
}

coarse_projection::coarse_projection(size_t subcarriers, const std::vector<float>& gains, bool fold,
                                     const sample* basis, form_weights weights)
    : front_end(subcarriers, gains), d_fold(fold), d_weights(std::move(weights))
{
    const size_t rows = d_weights.modes(), columns = gains.size();
    const bool is_real =
        std::all_of(basis, basis + rows * columns, [](sample value) { return value.imag() == 0; });
    bool fits = subcarriers > 0 && columns > 0 && (is_real || !fold);
    for (const sample* row = basis; fits && row < basis + rows * columns; row += columns)
        fits = std::inner_product(row, row + columns, row, 0.0f, std::plus(),
                                  [](sample a, sample) { return std::norm(a); }) < 1.001f;
    if (!fits)
        throw std::invalid_argument("rows must be no longer than 1, and real if there is a fold");
    for (const auto& [real, imag] : {std::pair(1, 0), std::pair(0, 1), std::pair(1, 1)}) {
        const auto entry = [&, real = real, imag = imag](size_t row, size_t column) {
            const sample value = row < rows && column < columns ? basis[row * columns + column] : 0;
            return int32_t(real * std::lrint(value.real() * full_scale) +
                           imag * std::lrint(value.imag() * full_scale));
        };
        if (!is_real || !imag)
            d_parts.push_back(in_panels(rows, columns, entry));
    }
}

void coarse_projection::apply(const sample* received, size_t codewords, float* out,
                              size_t stride) const
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(project_coarsely);
    kernel(d_gains, d_fold, d_parts, d_weights, reinterpret_cast<const float*>(received),
           codewords * d_subcarriers, out, stride);
}

} // namespace gr::pim
#endif
