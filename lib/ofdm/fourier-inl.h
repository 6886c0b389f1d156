// SPDX-License-Identifier: GPL-3.0-or-later
// An FFT with one transform in each lane, which is how an array's samples lie. It needs no shuffle.
// Highway includes this file once for each target.
#if defined(GR_PIM_FOURIER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_PIM_FOURIER_INL_H
#undef GR_PIM_FOURIER_INL_H
#else
#define GR_PIM_FOURIER_INL_H
#endif

#include <gnuradio/pim/detail/spectra.h>

#include "simd/lanes-inl.h"
#include "simd/scratch.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

/// The floats of one point of the transforms.
constexpr size_t point = 2 * lanes;

/// (a, b) becomes (a + w b, a - w b).
HWY_INLINE void butterfly(numbers& a, numbers& b, numbers w)
{
    const numbers sum = plus(a, w, b);
    b = {hn::MulSub(a.real, all(2), sum.real), hn::MulSub(a.imag, all(2), sum.imag)};
    a = sum;
}

/// The same with -i w.
HWY_INLINE void turned_butterfly(numbers& a, numbers& b, numbers w)
{
    const numbers sum{hn::MulAdd(w.real, b.imag, hn::MulAdd(w.imag, b.real, a.real)),
                      hn::NegMulAdd(w.real, b.real, hn::MulAdd(w.imag, b.imag, a.imag))};
    b = {hn::MulSub(a.real, all(2), sum.real), hn::MulSub(a.imag, all(2), sum.imag)};
    a = sum;
}

/// A pass of radix 4 over a block of 4 `part` points, each of which is at(t).
template <class At>
HWY_INLINE void pass_of_four(At at, float* data, size_t part, const sample* twiddles)
{
    const numbers w = all(twiddles[0]), v = all(twiddles[1]);
    for (size_t t = 0; t < part; t++) {
        numbers x[] = {at(t), at(t + part), at(t + 2 * part), at(t + 3 * part)};
        butterfly(x[0], x[2], w);
        butterfly(x[1], x[3], w);
        butterfly(x[0], x[1], v);
        turned_butterfly(x[2], x[3], v);
        for (size_t k = 0; k < 4; k++)
            write(x[k], data + (t + k * part) * point);
    }
}

HWY_INLINE void last_eight(float* data, const sample* twiddles)
{
    numbers x[8];
    for (size_t t = 0; t < 4; t++) {
        x[t] = read(data + t * point), x[t + 4] = read(data + (t + 4) * point);
        butterfly(x[t], x[t + 4], all(twiddles[0]));
    }
    const auto finish = [&](size_t half) HWY_ATTR {
        numbers* const four = x + 4 * half;
        butterfly(four[0], four[1], all(twiddles[2 + half]));
        turned_butterfly(four[2], four[3], all(twiddles[2 + half]));
        for (size_t k = 0; k < 4; k++)
            write(four[k], data + (4 * half + k) * point);
    };
    butterfly(x[0], x[2], all(twiddles[1]));
    butterfly(x[1], x[3], all(twiddles[1]));
    finish(0);
    turned_butterfly(x[4], x[6], all(twiddles[1]));
    turned_butterfly(x[5], x[7], all(twiddles[1]));
    finish(1);
}

/// A pass of an odd radix, by Horner's rule.
inline void odd_pass(float* data, size_t part, size_t radix, const sample* twiddles)
{
    thread_local scratch<float> memory;
    float* const column = memory.get(radix * point);
    for (size_t t = 0; t < part; t++) {
        for (size_t j = 0; j < radix; j++)
            write(read(data + (t + j * part) * point), column + j * point);
        for (size_t k = 0; k < radix; k++) {
            numbers sum = read(column + (radix - 1) * point);
            for (size_t j = radix - 1; j-- > 0;)
                sum = plus(read(column + j * point), sum, all(twiddles[k]));
            write(sum, data + (t + k * part) * point);
        }
    }
}

/// Transforms `count` blocks of `size` points in place, by the radices from that one on, and
/// returns the next twiddle. It goes depth first, to stay in the nearest cache, and meanwhile asks
/// for the memory that lies `ahead` bytes from its own.
inline const sample* transform(float* data, size_t count, size_t size, const size_t* radices,
                               const sample* twiddles, uintptr_t ahead)
{
    const size_t radix = *radices, part = radix == 4 ? size / 4 : size == radix ? 1 : size / radix;
    for (float* const end = data + count * size * point; data < end; data += size * point) {
        if (radix == 8) {
            for (size_t byte = 0; byte < 8 * point * sizeof(float); byte += 64)
                __builtin_prefetch(reinterpret_cast<const void*>(uintptr_t(data) + ahead + byte), 0,
                                   2);
            last_eight(data, twiddles);
        } else if (radix == 4) {
            pass_of_four([&](size_t t) HWY_ATTR { return read(data + t * point); }, data, part,
                         twiddles);
        } else if (radix == 2) {
            numbers a = read(data), b = read(data + point);
            butterfly(a, b, all(twiddles[0]));
            write(a, data);
            write(b, data + point);
        } else {
            odd_pass(data, part, radix, twiddles);
        }
        twiddles += radix % 2 ? radix : radix / 2;
        if (part > 1)
            twiddles = transform(data, radix, part, radices + 1, twiddles, ahead);
    }
    return twiddles;
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
