// SPDX-License-Identifier: GPL-3.0-or-later
// Random numbers, one independent stream a SIMD lane. Stream i is xoshiro128++ (Blackman and Vigna)
// started from Threefry-4x32-20 (Salmon, Moraes, Dror and Shaw) of the counter i under the seed, so
// its values do not depend on the vector width. Highway includes this file once for each target.
#if defined(GR_PIM_RANDOM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_PIM_RANDOM_INL_H
#undef GR_PIM_RANDOM_INL_H
#else
#define GR_PIM_RANDOM_INL_H
#endif

#include "simd/tile-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

constexpr hn::RebindToUnsigned<decltype(df)> du;
constexpr hn::RebindToSigned<decltype(df)> di;
using words = hn::Vec<decltype(du)>;

/// Keeps apart the draws that one seed serves.
enum class purpose : uint32_t { channel, codewords, powers };

class random_streams
{
public:
    /// Lane i gets stream first + i * step.
    HWY_INLINE random_streams(uint64_t seed, purpose use, uint64_t first, uint64_t step)
    {
        HWY_ALIGN uint32_t low[lanes], high[lanes];
        for (size_t i = 0; i < lanes; i++) {
            low[i] = uint32_t(first + i * step);
            high[i] = uint32_t((first + i * step) >> 32);
        }
        a = hn::Load(du, low);
        b = hn::Load(du, high);
        c = d = hn::Zero(du);

        uint32_t key[5] = {uint32_t(seed), uint32_t(seed >> 32), uint32_t(use), 0, 0};
        key[4] = 0x1BD11BDA ^ key[0] ^ key[1] ^ key[2];
        add_key(key, 0);
#pragma GCC unroll 5
        for (uint32_t turn = 1; turn <= 5; turn++) {
            if (turn % 2) {
                two_rounds<10, 26, 11, 21>();
                two_rounds<13, 27, 23, 5>();
            } else {
                two_rounds<6, 20, 17, 11>();
                two_rounds<25, 10, 18, 20>();
            }
            add_key(key, turn);
        }
    }

    HWY_INLINE words next()
    {
        const words result = rotate<7>(a + d) + a, shifted = hn::ShiftLeft<9>(b);
        c = hn::Xor(c, a);
        d = hn::Xor(d, b);
        b = hn::Xor(b, c);
        a = hn::Xor(a, d);
        c = hn::Xor(c, shifted);
        d = rotate<11>(d);
        return result;
    }

    /// Uniform on (0, 1], with 31 bits where it is small.
    HWY_INLINE floats uniform()
    {
        const floats whole = hn::ConvertTo(df, hn::BitCast(di, hn::ShiftRight<1>(next())));
        return hn::MulAdd(whole, hn::Set(df, 0x1p-31f), hn::Set(df, 0x1p-32f));
    }

    /// Exponential with mean 1.
    HWY_INLINE floats exponential()
    {
        return hn::Abs(hn::Log(df, uniform()));
    }

    /// Circular Gaussian with unit power, by Box and Muller's method.
    HWY_INLINE void gaussian(floats& real, floats& imag)
    {
        // The word gives an angle within a half turn, and its lowest bit the sign of the radius.
        const floats size = hn::Sqrt(exponential());
        const words word = next();
        const floats radius = hn::Xor(size, hn::BitCast(df, hn::ShiftLeft<31>(word)));
        const floats x = hn::ConvertTo(df, hn::BitCast(di, word)) * hn::Set(df, 0x1.921fb6p-31f);
        const floats xx = x * x;
        // Taylor series, good to 1e-7 there and much cheaper than a general sine and cosine.
        floats cosine = hn::Set(df, 1.0f / 479001600), sine = hn::Set(df, -1.0f / 39916800);
        for (float term : {-1.0f / 3628800, 1.0f / 40320, -1.0f / 720, 1.0f / 24, -0.5f, 1.0f})
            cosine = hn::MulAdd(cosine, xx, hn::Set(df, term));
        for (float term : {1.0f / 362880, -1.0f / 5040, 1.0f / 120, -1.0f / 6, 1.0f})
            sine = hn::MulAdd(sine, xx, hn::Set(df, term));
        real = radius * cosine;
        imag = radius * x * sine;
    }

private:
    template <int Bits>
    static HWY_INLINE words rotate(words v)
    {
        return hn::RotateRight<32 - Bits>(v);
    }

    template <int Bits>
    static HWY_INLINE void mix(words& x, words& y)
    {
        x += y;
        y = hn::Xor(rotate<Bits>(y), x);
    }

    template <int P, int Q, int R, int S>
    HWY_INLINE void two_rounds()
    {
        mix<P>(a, b);
        mix<Q>(c, d);
        mix<R>(a, d);
        mix<S>(c, b);
    }

    HWY_INLINE void add_key(const uint32_t (&key)[5], uint32_t turn)
    {
        a += hn::Set(du, key[turn % 5]);
        b += hn::Set(du, key[(turn + 1) % 5]);
        c += hn::Set(du, key[(turn + 2) % 5]);
        d += hn::Set(du, key[(turn + 3) % 5] + turn);
    }

    words a, b, c, d;
};

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
