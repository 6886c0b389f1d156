// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/spectra.h>

#include "fourier.h"
#include "scratch.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "spectra.cc"
#include <hwy/foreach_target.h>

#include "lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

/// Up to 256 bits, so that a square of samples is four antennas wide.
constexpr hn::CappedTag<float, 8> dq;
constexpr size_t side = std::max<size_t>(hn::MaxLanes(dq) / 2, 1);

/// Rows of (window - dc) * turns for `count` antennas, from N-vectors. `length` divides by 8.
void cut_rows(const sample* window, size_t antennas, size_t count, size_t length, const sample* dc,
              const sample* turns, size_t distance, sample* rows)
{
#if HWY_TARGET == HWY_SCALAR
    for (size_t n = 0; n < count; n++)
        for (size_t t = 0; t < length; t++)
            rows[n * distance + t] = (window[t * antennas + n] - dc[n]) * turns[t];
#else
    const hn::Repartition<uint64_t, decltype(dq)> ds; // a sample in each lane
    using samples = hn::Vec<decltype(ds)>;
    const auto read = [&](const sample* from) HWY_ATTR {
        return hn::BitCast(ds, hn::LoadU(dq, reinterpret_cast<const float*>(from)));
    };
    const auto bits = [](const sample* from) {
        uint64_t word;
        std::memcpy(&word, from, sizeof word);
        return word;
    };
    for (size_t t = 0; t < length; t += side) {
        const auto turn = hn::BitCast(dq, read(turns + t));
        const auto real = hn::DupEven(turn), odd = hn::DupOdd(turn);
        const auto imag = hn::OddEven(odd, hn::Neg(odd));
        const auto write = [&](samples row, size_t n) HWY_ATTR {
            const auto x = hn::BitCast(dq, row) - hn::BitCast(dq, hn::Set(ds, bits(dc + n)));
            hn::StoreU(hn::MulAdd(x, real, hn::Reverse2(dq, x) * imag), dq,
                       reinterpret_cast<float*>(rows + n * distance + t));
        };
        const sample* from = window + t * antennas;
        size_t n = 0;
        for (; n + side <= count; n += side) {
            const samples a = read(from + n), b = read(from + antennas + n);
            const samples even = hn::InterleaveLower(ds, a, b),
                          odds = hn::InterleaveUpper(ds, a, b);
#if HWY_MAX_BYTES > 16 && HWY_TARGET != HWY_EMU128
            const samples c = read(from + 2 * antennas + n), d = read(from + 3 * antennas + n);
            const samples even2 = hn::InterleaveLower(ds, c, d),
                          odds2 = hn::InterleaveUpper(ds, c, d);
            write(hn::ConcatLowerLower(ds, even2, even), n);
            write(hn::ConcatLowerLower(ds, odds2, odds), n + 1);
            write(hn::ConcatUpperUpper(ds, even2, even), n + 2);
            write(hn::ConcatUpperUpper(ds, odds2, odds), n + 3);
#else
            write(even, n);
            write(odds, n + 1);
#endif
        }
        for (; n < count; n++) {
            if (antennas == 1) {
                write(read(from), n);
                continue;
            }
            HWY_ALIGN uint64_t gathered[side];
            for (size_t i = 0; i < side; i++)
                gathered[i] = bits(from + i * antennas + n);
            write(hn::Load(ds, gathered), n);
        }
    }
#endif
}

/// Parts bins into real and imaginary ones, times a gain, and returns their energy.
float split_bins(const sample* bins, size_t count, float gain, float* real, float* imag)
{
    const float* parts = reinterpret_cast<const float*>(bins);
    floats energies = hn::Zero(df);
    size_t k = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; k + lanes <= count; k += lanes) {
        const floats low = load(parts + 2 * k), high = load(parts + 2 * k + lanes);
        const floats x = hn::ConcatEven(df, high, low) * all(gain);
        const floats y = hn::ConcatOdd(df, high, low) * all(gain);
        energies = energies + hn::MulAdd(x, x, y * y);
        store(x, real + k);
        store(y, imag + k);
    }
#endif
    float energy = total(energies);
    for (; k < count; k++) {
        real[k] = parts[2 * k] * gain;
        imag[k] = parts[2 * k + 1] * gain;
        energy += real[k] * real[k] + imag[k] * imag[k];
    }
    return energy;
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(cut_rows);
HWY_EXPORT(split_bins);

namespace detail
{
namespace
{

/// Transforms windows of a stream, a few antennas at a time so that they stay in the cache.
class transformer
{
public:
    transformer(size_t length, size_t antennas, tuning undo)
        : d_transform(length), d_length(length), d_antennas(antennas), d_dc(undo.dc)
    {
        thread_local scratch<sample> memory;
        d_turns = memory.get((group + 2) * distance());
        const auto step = std::polar(1.0, -2 * M_PI * undo.offset / double(length));
        std::complex<double> turn = 1;
        for (size_t t = 0; t < length; t++, turn *= step)
            d_turns[t] = sample(turn);
    }

    /// Calls use(antenna, bins).
    template <class Use>
    void run(const sample* window, Use use) const
    {
        sample *const bins = d_turns + distance(), *const rows = bins + distance();
        const auto cut = HWY_DYNAMIC_DISPATCH(cut_rows);
        for (size_t first = 0; first < d_antennas; first += group) {
            const size_t count = std::min(group, d_antennas - first);
            cut(window + first, d_antennas, count, d_length, d_dc + first, d_turns, distance(),
                rows);
            for (size_t n = 0; n < count; n++) {
                d_transform(rows + n * distance(), bins);
                use(first + n, bins);
            }
        }
    }

private:
    static constexpr size_t group = 8;
    // A cache line more than the length, or all rows would fall in the same sets of the cache.
    size_t distance() const { return d_length + 8; }

    fourier d_transform;
    size_t d_length, d_antennas;
    const sample* d_dc;
    sample* d_turns;
};

} // namespace

numerology::numerology(size_t length, size_t cyclic_prefix, size_t count, size_t dc_gap)
    : fft_length(length), prefix(cyclic_prefix), carriers(count), gap(dc_gap)
{
    if (length % 8 || length > 1 << 20 || !prefix || prefix > length / 2 || count < 2 ||
        count > length || gap > length || count + 2 * gap + 2 > length)
        throw std::invalid_argument("the carriers and the prefix do not fit the FFT");
}

ptrdiff_t numerology::frequency(size_t carrier) const
{
    const auto rank = ptrdiff_t(carrier) - ptrdiff_t(below());
    return rank < 0 ? rank - ptrdiff_t(gap) : rank + ptrdiff_t(gap) + 1;
}

size_t numerology::bin(ptrdiff_t signed_frequency) const
{
    const auto length = ptrdiff_t(fft_length);
    while (signed_frequency < 0)
        signed_frequency += length;
    while (signed_frequency >= length)
        signed_frequency -= length;
    return size_t(signed_frequency);
}

const sample* stream_view::at(ptrdiff_t first, size_t count) const
{
    if (first < 0 || size_t(first) > length || count > length - size_t(first))
        throw std::invalid_argument("the windows reach past the samples");
    return data + size_t(first) * antennas;
}

void whole_spectra(const numerology& shape, stream_view stream, ptrdiff_t first, tuning undo,
                   float* out)
{
    const size_t length = shape.fft_length;
    const auto split = HWY_DYNAMIC_DISPATCH(split_bins);
    transformer(length, stream.antennas, undo)
        .run(stream.at(first, length), [&](size_t n, const sample* bins) {
            split(bins, length, 1, out + 2 * n * length, out + (2 * n + 1) * length);
        });
}

void add_inverse_powers(size_t length, const sample* spectrum, float weight, float* powers)
{
    thread_local scratch<sample> memory;
    sample *const in = memory.get(2 * length), *const out = in + length;
    // The inverse transform is the conjugate of the conjugate's forward one.
    std::transform(spectrum, spectrum + length, in, [](sample bin) { return std::conj(bin); });
    const fourier transform(length);
    transform(in, out);
    for (size_t t = 0; t < length; t++)
        powers[t] += weight * (out[t].real() * out[t].real() + out[t].imag() * out[t].imag());
}

void demodulate(const numerology& shape, stream_view stream, size_t symbols, tuning undo,
                bool mirrored, const float* gains, const float* ceilings, float* planes)
{
    const size_t carriers = shape.carriers, antennas = stream.antennas;
    const size_t below = mirrored ? carriers - shape.below() : shape.below();
    const transformer transform(shape.fft_length, antennas, undo);
    const auto split = HWY_DYNAMIC_DISPATCH(split_bins);
    for (size_t s = 0; s < symbols; s++) {
        const auto first = ptrdiff_t(s * shape.symbol_length() + shape.prefix);
        transform.run(stream.at(first, shape.fft_length), [&](size_t n, const sample* bins) {
            float *const real = planes + (s * antennas + n) * 2 * carriers, *imag = real + carriers;
            const sample* lowest = bins + shape.fft_length - shape.gap - below;
            const float energy =
                split(lowest, below, gains[n], real, imag) +
                split(bins + shape.gap + 1, carriers - below, gains[n], real + below, imag + below);
            if (!(energy < ceilings[n] * float(carriers)))
                std::fill_n(real, 2 * carriers, 0.0f);
            if (mirrored) {
                std::reverse(real, real + carriers);
                std::reverse(imag, imag + carriers);
                std::transform(imag, imag + carriers, imag, std::negate<>());
            }
        });
    }
}

} // namespace detail

} // namespace gr::pim
#endif
