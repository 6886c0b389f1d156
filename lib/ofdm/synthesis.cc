// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/synthesis.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/synthesis.cc"
#include <hwy/foreach_target.h>

#include "ofdm/fourier-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

/// The waveforms of a few symbols, one in each lane. They are kept as their conjugates, which the
/// forward transform makes of the carriers' conjugates.
class waveforms
{
public:
    waveforms(const detail::numerology& shape, const detail::symbol_set& in)
        : d_shape(shape), d_in(in), d_length(shape.fft_length)
    {
        thread_local scratch<float> memory;
        d_data = memory.get(d_length * point + shape.carriers * lanes);
        d_sizes = d_data + d_length * point;
        // Half a sample later is the same transform of carriers that are turned.
        const std::complex<double> step = std::polar(1.0, M_PI / double(d_length));
        std::complex<double> turn;
        for (size_t k = 0; k < shape.carriers; k++, turn *= step) {
            const ptrdiff_t frequency = shape.frequency(k);
            if (k == 0 || k == shape.below())
                turn = std::polar(1.0, M_PI * double(frequency) / double(d_length));
            d_halves.emplace_back(turn);
            d_bins.push_back(size_t(frequency < 0 ? frequency + ptrdiff_t(d_length) : frequency));
        }
        for (const auto& twiddle : shape.plan.twiddles)
            d_twiddles.push_back(twiddle.root);
    }

    /// Makes those of `count` symbols, and returns their peak powers.
    floats make(const size_t* symbols, size_t count, const sample* phases)
    {
        const size_t carriers = d_shape.carriers;
        for (size_t lane = 0; lane < lanes; lane++) {
            const uint8_t* const levels = d_in.levels + symbols[lane % count] * carriers;
            for (size_t k = 0; k < carriers; k++)
                d_sizes[k * lanes + lane] = d_in.amplitudes[levels[k]];
        }
        const floats between = peak_with<true>(phases);
        return hn::Max(between, peak_with<false>(phases));
    }

    /// Writes each lane times its factor, unless it has nowhere to go.
    void write_out(const float* factors, sample* const* bodies) const
    {
        const numbers factor = read(factors);
        const uint32_t* const places = d_shape.plan.places.data();
        for (size_t t = 0; t < d_length; t += lanes) {
            floats real[lanes], imag[lanes];
            for (size_t i = 0; i < lanes; i++) {
                const numbers value = conjugate(read(d_data + places[t + i] * point)) * factor;
                real[i] = value.real, imag[i] = value.imag;
            }
            transpose(real);
            transpose(imag);
            for (size_t lane = 0; lane < lanes; lane++)
                if (bodies[lane])
                    hn::StoreInterleaved2(real[lane], imag[lane], df,
                                          reinterpret_cast<float*>(bodies[lane] + t));
        }
    }

private:
    template <bool Between>
    floats peak_with(const sample* phases)
    {
        std::fill_n(d_data, d_length * point, 0.0f);
        for (size_t k = 0; k < d_shape.carriers; k++) {
            const numbers phase = Between ? all(phases[k]) * all(d_halves[k]) : all(phases[k]);
            write(conjugate(phase) * load(d_sizes + k * lanes), d_data + d_bins[k] * point);
        }
        transform(d_data, 1, d_length, d_shape.plan.radices.data(), d_twiddles.data(), 0);
        floats even = hn::Zero(df), odd = even;
        for (const float* at = d_data; at < d_sizes; at += 2 * point) {
            even = hn::Max(even, power(read(at)));
            odd = hn::Max(odd, power(read(at + point)));
        }
        return hn::Max(even, odd);
    }

    const detail::numerology& d_shape;
    const detail::symbol_set& d_in;
    size_t d_length;
    float *d_data, *d_sizes;
    std::vector<sample> d_halves, d_twiddles;
    std::vector<size_t> d_bins;
};

void make_symbols(const detail::numerology& shape, const detail::symbol_set& in, float limit,
                  sample* out)
{
    waveforms made(shape, in);
    std::vector<float> least(in.symbols, INFINITY);
    std::vector<size_t> peaky(in.symbols);
    std::iota(peaky.begin(), peaky.end(), 0);
    for (size_t attempt = 0; attempt < in.tries; attempt++) {
        for (size_t first = 0; first < peaky.size(); first += lanes) {
            const size_t count = std::min(lanes, peaky.size() - first);
            float peaks[lanes], factors[point] = {};
            sample* bodies[lanes] = {};
            store(made.make(&peaky[first], count, in.phases + attempt * shape.carriers), peaks);
            for (size_t lane = 0; lane < count; lane++) {
                if (const size_t symbol = peaky[first + lane]; !(peaks[lane] >= least[symbol])) {
                    least[symbol] = peaks[lane];
                    const sample factor =
                        in.rotations[symbol] / std::sqrt(std::max(peaks[lane], 1.0f));
                    factors[lane] = factor.real(), factors[lanes + lane] = factor.imag();
                    bodies[lane] = out + symbol * shape.symbol_length() + shape.prefix;
                }
            }
            made.write_out(factors, bodies);
        }
        const auto is_low = [&](size_t symbol) { return !(least[symbol] > limit); };
        peaky.erase(std::remove_if(peaky.begin(), peaky.end(), is_low), peaky.end());
    }
    for (size_t symbol = 0; symbol < in.symbols; symbol++, out += shape.symbol_length())
        std::copy_n(out + shape.fft_length, shape.prefix, out);
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(make_symbols);

void detail::synthesise(const numerology& shape, const symbol_set& in, float limit, sample* out)
{
    HWY_DYNAMIC_DISPATCH(make_symbols)(shape, in, limit, out);
}

} // namespace gr::pim
#endif
