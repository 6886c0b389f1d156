// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/projection.h>

#include "simd/scratch.h"

#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detector/projection.cc"
#include <hwy/foreach_target.h>

#include "detector/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

/// Lane i of the result is the sum of the lanes of v[i].
HWY_INLINE floats lane_sums(floats (&v)[lanes])
{
#if HWY_TARGET == HWY_AVX2
    // Shuffles from one half of a vector to the other are slow, so they come last.
    const auto add = [](floats a, floats b) HWY_ATTR {
        return hn::InterleaveLower(df, a, b) + hn::InterleaveUpper(df, a, b);
    };
    const floats low = add(add(v[0], v[2]), add(v[1], v[3]));
    const floats high = add(add(v[4], v[6]), add(v[5], v[7]));
    v[0] = hn::ConcatLowerLower(df, high, low) + hn::ConcatUpperUpper(df, high, low);
#elif HWY_TARGET != HWY_SCALAR
#pragma GCC unroll 4
    for (size_t left = lanes / 2; left > 0; left /= 2)
#pragma GCC unroll 8
        for (size_t i = 0; i < left; i++)
            v[i] = hn::ConcatEven(df, v[2 * i + 1], v[2 * i]) +
                   hn::ConcatOdd(df, v[2 * i + 1], v[2 * i]);
#endif
    return v[0];
}

/// The energies of rows that are whole vectors, and their powers along a few modes. For so few,
/// summing across lanes costs less than making planes.
/// @param basis  the modes' rows, conjugated and interleaved as the samples are
template <size_t Modes>
void along_rows(input_rows rows, const float* gains, [[maybe_unused]] const float* basis,
                prefetcher ahead, const power_tile& powers, size_t half)
{
    floats sums[2 * Modes + 1][lanes];
    for (size_t i = 0; i < lanes; i++) {
        floats own[2 * Modes + 1];
#pragma GCC unroll 16
        for (floats& sum : own)
            sum = hn::Zero(df);
        for (size_t c = 0; i < rows.count && c < rows.width; c += lanes) {
            const float* const from = rows.first + i * rows.distance + c;
            ahead.advance();
            const floats y = hn::LoadU(df, from) * hn::LoadU(df, gains + c);
            own[2 * Modes] = hn::MulAdd(y, y, own[2 * Modes]);
#if HWY_TARGET != HWY_SCALAR
            const floats turned = hn::Reverse2(df, y);
#pragma GCC unroll 8
            for (size_t m = 0; m != Modes; m++) {
                floats weight = hn::LoadU(df, basis + m * rows.width + c);
#if HWY_TARGET == HWY_AVX2
                asm("" : "+x"(weight.raw)); // or else GCC loads it for each of its two products
#endif
                own[2 * m] = hn::MulAdd(weight, y, own[2 * m]);
                own[2 * m + 1] = hn::MulAdd(weight, turned, own[2 * m + 1]);
            }
#endif
        }
#pragma GCC unroll 16
        for (size_t j = 0; j <= 2 * Modes; j++)
            sums[j][i] = j % 2 ? hn::OddEven(hn::Neg(own[j]), own[j]) : own[j];
    }
    for (size_t m = 0; m != Modes; m++) {
        const floats re = lane_sums(sums[2 * m]), im = lane_sums(sums[2 * m + 1]);
        hn::Store(hn::MulAdd(re, re, im * im), df, powers.power(half, m));
    }
    hn::Store(lane_sums(sums[2 * Modes]), df, powers.energy(half));
}

constexpr decltype(&along_rows<0>) by_modes[projection::few_modes + 1] = {
    along_rows<0>, along_rows<1>, along_rows<2>, along_rows<3>,
    along_rows<4>, along_rows<5>, along_rows<6>};

} // namespace

void project(const std::vector<float>& gains, bool fold, const std::vector<complex_matrix>& bases,
             const std::vector<float>& few, const std::vector<form_weights>& weights,
             const float* received, size_t codewords, size_t subcarriers, float* out, size_t stride)
{
    const size_t width = gains.size(), antennas = width / 2, modes = bases.front().rows;
    thread_local scratch<float> memory;
    float* const tile = memory.get(2 * planes::size(antennas) + power_tile::size(modes));
    const power_tile powers(tile + 2 * planes::size(antennas), modes);
    const float* const end = received + codewords * subcarriers * width;
    // Summing across lanes is paid for each mode, so the rows have to be long enough to bear it.
    const bool direct = width % lanes == 0 &&
                        (modes == 0 || (lanes > 1 && !few.empty() && width >= 2 * modes * lanes));

    const auto visit = [&](size_t group, size_t first, size_t step, size_t count) HWY_ATTR {
        const complex_matrix& basis = bases[group];
        const float* const start = received + first * width;
        const auto rows_of = [&](size_t half) HWY_ATTR {
            const size_t used = half ? count - std::min(count, lanes) : std::min(count, lanes);
            return input_rows{start + (used ? half * lanes * step * width : 0), used, step * width,
                              width, end};
        };
        if (direct) {
            // Memory is fetched in its own order, though a subcarrier's rows lie far apart: the
            // tiles of these codewords each ask for their share of the next codewords.
            const size_t next =
                step > 1 ? first - group + (step + group) * tile_width : first + lanes;
            for (size_t half = 0; half < 2; half++) {
                const prefetcher ahead{reinterpret_cast<uintptr_t>(received) +
                                           (next + half * lanes) * width * sizeof(float),
                                       lanes * sizeof(float)};
                by_modes[modes](rows_of(half), gains.data(), few.data() + group * modes * width,
                                ahead, powers, half);
            }
            powers.weigh(weights[group], count, out + first, stride, step);
            return;
        }
        const auto fill = [&](size_t half, planes to) HWY_ATTR {
            hn::Store(load_planes(rows_of(half), gains.data(), to), df, powers.energy(half));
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

static float entry(const packed_matrix& matrix, size_t row, size_t column)
{
    constexpr size_t height = packed_matrix::panel_rows;
    const auto& panel = matrix[row / height];
    const bool stored = panel.begin <= column && column < panel.end;
    return stored ? matrix.values(panel)[(column - panel.begin) * height + row % height] : 0;
}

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
    if (fold || d_bases[0].rows > few_modes)
        return;
    for (const complex_matrix& basis : d_bases)
        for (size_t row = 0; row < basis.rows; row++)
            for (size_t column = 0; column < basis.columns; column++) {
                d_few.push_back(entry(basis.real, row, column));
                d_few.push_back(basis.is_real ? 0 : -entry(basis.imag, row, column));
            }
}

void projection::apply(const sample* received, size_t codewords, float* out, size_t stride) const
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(project);
    kernel(d_gains, d_fold, d_bases, d_few, d_weights, reinterpret_cast<const float*>(received),
           codewords, d_subcarriers, out, stride);
}

} // namespace gr::pim
#endif
