// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/acquisition.h>

#include "scratch.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::pim::detail
{
namespace
{

constexpr unsigned values = 1 << 12;
// Standard deviations by which the best header must stand out. Chance passes under once in 1000.
constexpr float least_score = 5.3f;

bool bit_of(uint16_t column, unsigned value)
{
    return __builtin_parity(column & (value | values));
}

/// A header's powers, pair by pair.
class pairs
{
public:
    pairs(const numerology& shape, size_t count, stream_view stream, const lock& where)
        : d_shape(shape), d_count(count), d_antennas(stream.antennas)
    {
        const size_t length = shape.fft_length, symbols = (count - 1) / shape.below() + 1;
        thread_local scratch<float> memory;
        d_powers = memory.get((symbols + 2) * d_antennas * length);
        float* const parts = d_powers + symbols * d_antennas * length;
        for (size_t s = 0; s < symbols; s++) {
            const auto first = ptrdiff_t((2 + s) * shape.symbol_length() + shape.prefix);
            whole_spectra(shape, stream, where.start + first, {where.offset, where.dc.data()},
                          parts);
            for (size_t n = 0; n < d_antennas; n++) {
                const float *x = parts + 2 * n * length, *y = x + length;
                for (size_t k = 0; k < length; k++) {
                    const float power = x[k] * x[k] + y[k] * y[k];
                    d_powers[(s * d_antennas + n) * length + k] = power < 1e30f ? power : 0;
                }
            }
        }
    }

    /// The powers of a pair's lower (0) or upper (1) carrier; the antennas are an FFT apart.
    const float* carrier(size_t pair, size_t side, bool mirrored) const
    {
        const size_t symbol = pair / d_shape.below();
        const ptrdiff_t frequency = d_shape.frequency(2 * (pair % d_shape.below()) + side);
        return d_powers + symbol * d_antennas * d_shape.fft_length +
               d_shape.bin(mirrored ? -frequency : frequency);
    }

    /// From -1 to 1 for each pair, and positive for a 0. No one pair, with a tone on it, outvotes.
    std::vector<float> votes(const std::vector<float>& weights, bool mirrored) const
    {
        std::vector<float> sums(2 * d_count), found(d_count);
        for (size_t i = 0; i < sums.size(); i++) {
            const float* powers = carrier(i / 2, i % 2, mirrored);
            for (size_t n = 0; n < d_antennas; n++)
                sums[i] += weights[n] * powers[n * d_shape.fft_length];
        }
        const float mean = std::accumulate(sums.begin(), sums.end(), 0.0f) / float(sums.size());
        for (size_t i = 0; i < d_count; i++)
            found[i] = (sums[2 * i] - sums[2 * i + 1]) / (sums[2 * i] + sums[2 * i + 1] + mean);
        return found;
    }

    /// Fills in the signal and the noise, from the carriers that were on and those that were off.
    void measure(const header_code& code, header& heard) const
    {
        heard.signal.assign(d_antennas, 0);
        heard.noise.assign(d_antennas, 0);
        for (size_t i = 0; i < d_count; i++) {
            const bool bit = bit_of(code[i], heard.value);
            const float *on = carrier(i, bit, heard.mirrored),
                        *off = carrier(i, !bit, heard.mirrored);
            for (size_t n = 0, at = 0; n < d_antennas; n++, at += d_shape.fft_length) {
                heard.signal[n] += (on[at] - off[at]) / float(2 * d_count);
                heard.noise[n] += off[at] / float(d_count);
            }
        }
        // Single precision cannot see noise further under the signal than 50 dB.
        for (size_t n = 0; n < d_antennas; n++) {
            heard.signal[n] = std::max(heard.signal[n], 1e-3f * heard.noise[n]);
            heard.noise[n] = std::max(heard.noise[n], 1e-5f * heard.signal[n]);
        }
    }

private:
    numerology d_shape;
    size_t d_count, d_antennas;
    float* d_powers; // symbols x antennas x bins
};

/// The value that agrees best with the votes, and by how much: a fast Hadamard transform.
std::pair<unsigned, float> likeliest(const header_code& code, const std::vector<float>& votes)
{
    // Few values have a vote, so the four lowest stages are done on the votes themselves.
    constexpr unsigned low = 16;
    std::array<float, values> sums{};
    for (size_t i = 0; i < code.size(); i++)
        for (unsigned value = 0; value < low; value++)
            sums[(code[i] & (values - low)) + value] +=
                votes[i] * float(1 - 2 * bit_of(code[i], value));
    for (unsigned half = low; half < values; half *= 2) {
        for (unsigned first = 0; first < values; first += 2 * half) {
            float* __restrict a = &sums[first], * __restrict b = a + half;
            for (unsigned i = 0; i < half; i++) {
                const float difference = a[i] - b[i];
                a[i] += b[i];
                b[i] = difference;
            }
        }
    }
    const auto best = std::max_element(sums.begin(), sums.end());
    return {unsigned(best - sums.begin()), *best};
}

} // namespace

std::optional<header> read_header(const numerology& shape, const std::vector<header_code>& codes,
                                  stream_view stream, const lock& where)
{
    const auto unlike = [&](const header_code& code) { return code.size() != codes[0].size(); };
    if (codes.empty() || codes[0].empty() || std::any_of(codes.begin(), codes.end(), unlike))
        throw std::invalid_argument("the header's codes must have one length");
    const pairs heard(shape, codes[0].size(), stream, where);
    std::optional<header> best;
    float best_score = least_score;
    bool certain = false;
    for (size_t mirrored = 0; mirrored < 2 && !certain; mirrored++) {
        const std::vector<float> votes = heard.votes(where.weights, mirrored);
        float squares = 0, most = 0;
        for (const float vote : votes) {
            squares += vote * vote;
            most += std::abs(vote);
        }
        for (size_t code = 0; code < codes.size() && !certain; code++) {
            const auto [value, agreement] = likeliest(codes[code], votes);
            if (const float score = agreement / std::sqrt(squares); score > best_score) {
                best_score = score;
                best = header{code, value, mirrored > 0, {}, {}};
                certain = agreement > 0.97f * most;
            }
        }
    }
    if (best)
        heard.measure(codes[best->code], *best);
    return best;
}

} // namespace gr::pim::detail
