// SPDX-License-Identifier: GPL-3.0-or-later
// The header's decoder. Each of its coded bits b[i] is sent as binary FSK: one carrier of pair i is
// on, and the other is off. With the powers p0 and p1 of a pair's carriers, summed over the
// antennas with their weights, the soft bit is
//
//     s[i] = (p0 - p1) / (p0 + p1 + mean(p)).
//
// That is the square-law detector's statistic, limited so that a pair with a tone on it cannot
// outweigh the others. Maximum-likelihood (ML) decoding of the soft bits, taken as antipodal
// signals in Gaussian noise, finds the value v with the greatest correlation
//
//     C(v) = sum_i (-1)^b[i](v) s[i].
//
// The code is affine, so one fast Hadamard transform gives C for all 4096 values. In noise alone
// C / |s| has unit variance, and that score decides whether there is a header at all.
#include <gnuradio/pim/detail/acquisition.h>

#include "simd/scratch.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/header.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using namespace detail;

constexpr unsigned values = 1 << 12;
// The least C / |s|. Noise passes with any of 4096 values, two codes and two orientations with a
// probability of about 16384 Q(5.3) = 1e-3.
constexpr float least_score = 5.3f;
// A C over this share of sum |s[i]| ends the search of codes and orientations. Set by judgement.
constexpr float certain_share = 0.9f;

HWY_INLINE bool bit_of(uint16_t column, unsigned value)
{
    return __builtin_parity(column & (value | values));
}

/// The powers of the header's carriers. Pair i has carriers 2 i and 2 i + 1.
struct header_powers {
    const float* planes; ///< that they are of, which last until the thread's next header
    size_t antennas, carriers;
    std::vector<float> values = std::vector<float>(antennas * carriers);

    float* operator[](size_t antenna) { return &values[antenna * carriers]; }
    const float* operator[](size_t antenna) const { return &values[antenna * carriers]; }
};

header_powers demodulate_header(const numerology& shape, size_t pairs, stream_view stream,
                                const sync_estimate& sync, bool mirrored)
{
    const size_t carriers = shape.carriers, paired = 2 * shape.below(),
                 symbols = 2 * pairs / paired;
    thread_local scratch<float> memory;
    float* const planes = memory.get(2 * symbols * stream.antennas * carriers);
    const auto first = sync.start + ptrdiff_t(2 * shape.symbol_length() + shape.prefix);
    transform_to_planes(shape.plan,
                        {stream, first, symbols, shape.symbol_length(), sync.cfo, sync.dc.data()},
                        {mirrored ? shape.mirrored : shape.upright, nullptr, 0, mirrored}, planes);
    header_powers powers{planes, stream.antennas, 2 * pairs};
    for (size_t s = 0; s < symbols; s++) {
        for (size_t n = 0; n < stream.antennas; n++) {
            if (!(sync.weights[n] > 0))
                continue;
            along_row(paired, [&](size_t k, floats) HWY_ATTR {
                const floats found =
                    power(read(planes + 2 * (s * stream.antennas + n) * carriers + k, carriers));
                store(hn::IfThenElseZero(found < all(1e30f), found), powers[n] + s * paired + k);
            });
        }
    }
    return powers;
}

/// s[i]: from -1 to 1, and positive for a 0.
std::vector<float> soft_bits_of(const header_powers& powers, const std::vector<float>& weights)
{
    const size_t pairs = powers.carriers / 2;
    std::vector<float> sums(2 * pairs), soft_bits(pairs);
    floats mean = hn::Zero(df);
    along_row(2 * pairs, [&](size_t k, floats fresh) HWY_ATTR {
        floats sum = hn::Zero(df);
        for (size_t n = 0; n < weights.size(); n++)
            sum = hn::MulAdd(all(weights[n]), load(powers[n] + k), sum);
        store(sum, &sums[k]);
        mean = hn::MulAdd(sum, fresh, mean);
    });
    const float mean_power = total(mean) / float(2 * pairs);
    for (size_t i = 0; i < pairs; i++)
        soft_bits[i] =
            (sums[2 * i] - sums[2 * i + 1]) / (sums[2 * i] + sums[2 * i + 1] + mean_power);
    return soft_bits;
}

/// The ML value, and its correlation C.
std::pair<unsigned, float> ml_value(const header_code& code, const std::vector<float>& soft_bits)
{
    // The transform's input is sparse, so its stages within a vector are done on each soft bit.
    float signs[lanes][lanes];
    for (unsigned i = 0; i < lanes; i++)
        for (unsigned j = 0; j < lanes; j++)
            signs[i][j] = __builtin_parity(i & j) ? -1 : 1;
    HWY_ALIGN float sums[values] = {};
    for (size_t i = 0; i < code.size(); i++) {
        float* const at = sums + (code[i] & (values - lanes));
        const floats soft_bit = all(code[i] & values ? -soft_bits[i] : soft_bits[i]);
        store(hn::MulAdd(soft_bit, load(signs[code[i] % lanes]), load(at)), at);
    }
    const auto stages = [&](auto width, size_t part) HWY_ATTR {
        for (size_t first = 0; first < values; first += width * part) {
            for (float* at = sums + first; at < sums + first + part; at += lanes) {
                floats x[width];
                for (size_t i = 0; i < width; i++)
                    x[i] = load(at + i * part);
                for (size_t half = 1; half < width; half *= 2)
                    for (size_t i = 0; i < width; i++)
                        if (!(i & half))
                            x[i + half] = std::exchange(x[i], x[i] + x[i + half]) - x[i + half];
                for (size_t i = 0; i < width; i++)
                    store(x[i], at + i * part);
            }
        }
    };
    size_t part = lanes;
    for (; part < 8; part *= 2)
        stages(std::integral_constant<size_t, 2>(), part);
    for (; part < values; part *= 8)
        stages(std::integral_constant<size_t, 8>(), part);

    floats highest = load(sums);
    for (size_t i = 0; i < values; i += lanes)
        highest = hn::Max(highest, load(sums + i));
    highest = hn::MaxOfLanes(df, highest);
    for (size_t i = 0; i < values; i += lanes)
        if (const intptr_t lane = hn::FindFirstTrue(df, load(sums + i) == highest); lane >= 0)
            return {unsigned(i + size_t(lane)), hn::GetLane(highest)};
    return {0, 0};
}

/// Fills in the signal and the noise, now that it is known which carriers were on.
void measure(const numerology& shape, const sync_estimate& sync, const header_powers& powers,
             const header_code& code, header& heard)
{
    const size_t pairs = shape.below(), symbols = code.size() / pairs;
    std::vector<float> sent(symbols * shape.carriers);
    for (size_t s = 0, i = 0; s < symbols; s++)
        for (size_t pair = 0; pair < pairs; pair++, i++)
            sent[s * shape.carriers + 2 * pair + bit_of(code[i], heard.value)] = 2;
    heard.powers = measure_powers(shape, {powers.planes, sent.data(), symbols, powers.antennas},
                                  heard.mirrored ? -sync.cfo : sync.cfo);
    std::vector<float>&signal = heard.powers.signal, &noise = heard.powers.noise;
    for (size_t n = 0; n < powers.antennas; n++)
        if (!(sync.weights[n] > 0))
            signal[n] = noise[n] = 0;
    heard.snr = std::accumulate(signal.begin(), signal.end(), 0.0) /
                std::accumulate(noise.begin(), noise.end(), 0.0);
}

std::optional<header> best_header(const numerology& shape, const std::vector<header_code>& codes,
                                  stream_view stream, const sync_estimate& sync)
{
    std::optional<header> best;
    float best_score = least_score;
    bool certain = false;
    for (size_t mirrored = 0; mirrored < 2 && !certain; mirrored++) {
        const header_powers powers =
            demodulate_header(shape, codes[0].size(), stream, sync, mirrored);
        const std::vector<float> soft_bits = soft_bits_of(powers, sync.weights);
        float squares = 0, most = 0;
        for (const float soft_bit : soft_bits) {
            squares += soft_bit * soft_bit;
            most += std::abs(soft_bit);
        }
        for (size_t code = 0; code < codes.size() && !certain; code++) {
            const auto [value, correlation] = ml_value(codes[code], soft_bits);
            if (const float score = correlation / std::sqrt(squares); score > best_score) {
                best_score = score;
                best = header{code, value, mirrored > 0, {}, 0, {}, score};
                measure(shape, sync, powers, codes[code], *best);
                certain = correlation > certain_share * most;
            }
        }
    }
    if (best)
        best->selection = select_antennas(best->powers.signal, best->powers.noise);
    return best;
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(best_header);

std::optional<detail::header> detail::read_header(const numerology& shape,
                                                  const std::vector<header_code>& codes,
                                                  stream_view stream, const sync_estimate& sync)
{
    const auto unfit = [&](const header_code& code) {
        return code.empty() || code.size() != codes[0].size() || code.size() % shape.below();
    };
    if (codes.empty() || std::any_of(codes.begin(), codes.end(), unfit))
        throw std::invalid_argument("the header's codes must fill the same whole symbols");
    return HWY_DYNAMIC_DISPATCH(best_header)(shape, codes, stream, sync);
}

} // namespace gr::pim
#endif
