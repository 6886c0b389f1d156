// SPDX-License-Identifier: GPL-3.0-or-later
// The sample covariance by Gauss's trick. For y = a + jb, let M be the sum of b a^T, and S the sum
// of (a + b)(a + b)^T. Then
//
//     the sum of y y^H = S - M - M^T + j(M - M^T).
//
// S is symmetric, so this takes three quarters of the multiplications of BLAS's Hermitian update.
#include <gnuradio/pim/detail/covariance.h>

#include "simd/scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/covariance.cc"
#include <hwy/foreach_target.h>

#include "simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

constexpr size_t block = 128;                  // samples whose sum is taken in single precision
constexpr size_t height = lanes >= 16 ? 8 : 4; // rows of sums that the registers hold
constexpr size_t strip = std::max(tile_width, height); // antennas whose samples lie together

/// Where an antenna's first sample is in a plane. Its next ones follow `strip` apart.
constexpr size_t place(size_t antenna)
{
    return antenna / strip * strip * block + antenna % strip;
}

/// Writes the planes a, b and a + b of `count` samples.
void split(const float* from, size_t count, size_t antennas, planes to)
{
    for (size_t t = 0; t < count; t++, from += 2 * antennas) {
        size_t n = 0;
        for (; n + lanes <= antennas; n += lanes) {
            const size_t at = place(n) + t * strip;
            floats a, b;
            hn::LoadInterleaved2(df, from + 2 * n, a, b);
            hn::Store(a, df, to.real + at);
            hn::Store(b, df, to.imag + at);
            hn::Store(a + b, df, to.sum + at);
        }
        for (; n < antennas; n++) {
            const size_t at = place(n) + t * strip;
            to.real[at] = from[2 * n];
            to.imag[at] = from[2 * n + 1];
            to.sum[at] = from[2 * n] + from[2 * n + 1];
        }
    }
}

/// Adds the products of `height` antennas on the left with a tile of them on the right.
HWY_INLINE void add_products(const float* left, const float* right, size_t count, prefetcher& ahead,
                             double* sums, size_t stride)
{
    floats own[height][2];
#pragma GCC unroll 8
    for (auto& row : own)
        row[0] = row[1] = hn::Zero(df);
    for (size_t t = 0; t < count * strip; t += strip) {
        ahead.advance();
        const floats x = hn::Load(df, right + t), y = hn::Load(df, right + t + lanes);
#pragma GCC unroll 8
        for (size_t r = 0; r < height; r++) {
            const floats weight = hn::Set(df, left[t + r]);
            own[r][0] = hn::MulAdd(weight, x, own[r][0]);
            own[r][1] = hn::MulAdd(weight, y, own[r][1]);
        }
    }
#pragma GCC unroll 8
    for (size_t r = 0; r < height; r++) {
        HWY_ALIGN float row[tile_width];
        hn::Store(own[r][0], df, row);
        hn::Store(own[r][1], df, row + lanes);
        for (size_t c = 0; c < tile_width; c++)
            sums[r * stride + c] += row[c];
    }
}

} // namespace

void mean_outer_product(const float* rows, size_t count, size_t antennas, std::complex<double>* out)
{
    const size_t padded = (antennas + strip - 1) / strip * strip, plane = padded * block / lanes;
    thread_local scratch<float> memory;
    const planes parts(memory.get(planes::size(plane)), plane);
    std::fill_n(parts.real, planes::size(plane), 0.0f);
    std::vector<double> m(padded * padded), s(padded * padded);

    for (size_t first = 0; first < count; first += block) {
        const size_t used = std::min(block, count - first);
        const float* const from = rows + 2 * first * antennas;
        split(from, used, antennas, parts);
        // While a block is multiplied, fetch the next.
        prefetcher ahead{reinterpret_cast<uintptr_t>(from + 2 * used * antennas),
                         (6 * height * tile_width + padded - 1) / padded};
        for (size_t j = 0; j < antennas; j += tile_width)
            for (size_t i = 0; i < antennas; i += height) {
                add_products(parts.imag + place(i), parts.real + place(j), used, ahead,
                             &m[i * padded + j], padded);
                if (i + height > j)
                    add_products(parts.sum + place(i), parts.sum + place(j), used, ahead,
                                 &s[i * padded + j], padded);
            }
    }
    for (size_t i = 0; i < antennas; i++)
        for (size_t j = 0; j <= i; j++) {
            const double lower = m[i * padded + j], upper = m[j * padded + i];
            const std::complex<double> sum(s[i * padded + j] - lower - upper, lower - upper);
            out[j * antennas + i] = std::conj(out[i * antennas + j] = sum / double(count));
        }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(mean_outer_product);

void sample_covariance(const sample* rows, size_t count, size_t antennas, std::complex<double>* out)
{
    const auto kernel = HWY_DYNAMIC_DISPATCH(mean_outer_product);
    kernel(reinterpret_cast<const float*>(rows), count, antennas, out);
}

} // namespace gr::pim
#endif
