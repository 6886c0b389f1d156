// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/acquisition.h>

#include "simd/scratch.h"

#include <algorithm>
#include <cmath>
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
// Standard deviations by which the best header must stand out. Chance passes under once in 1000.
constexpr float least_score = 5.3f;
// The standard error of an antenna's SNR, when it has only noise and the header has 96 pairs.
constexpr float snr_error = 0.07f;

HWY_INLINE bool bit_of(uint16_t column, unsigned value)
{
    return __builtin_parity(column & (value | values));
}

/// Antennas x 2 `pairs` powers: of each pair's lower carrier, and then of its upper one.
std::vector<float> pair_powers(const numerology& shape, size_t pairs, stream_view stream,
                               const lock& where, bool mirrored)
{
    const size_t carriers = shape.carriers, paired = 2 * shape.below(),
                 symbols = 2 * pairs / paired;
    thread_local scratch<float> memory;
    float* const planes = memory.get(2 * symbols * stream.antennas * carriers);
    const auto first = where.start + ptrdiff_t(2 * shape.symbol_length() + shape.prefix);
    transform_to_planes(
        shape.plan, {stream, first, symbols, shape.symbol_length(), where.offset, where.dc.data()},
        {mirrored ? shape.mirrored : shape.upright}, planes);
    std::vector<float> powers(2 * pairs * stream.antennas);
    for (size_t s = 0; s < symbols; s++) {
        for (size_t n = 0; n < stream.antennas; n++) {
            if (!(where.weights[n] > 0))
                continue;
            along_row(paired, [&](size_t k, floats) HWY_ATTR {
                const floats found =
                    power(read(planes + 2 * (s * stream.antennas + n) * carriers + k, carriers));
                store(hn::IfThenElseZero(found < all(1e30f), found),
                      &powers[2 * pairs * n + s * paired + k]);
            });
        }
    }
    return powers;
}

/// From -1 to 1 for each pair, and positive for a 0. No one pair, with a tone on it, outvotes.
std::vector<float> votes_of(const std::vector<float>& powers, const std::vector<float>& weights,
                            size_t pairs)
{
    std::vector<float> sums(2 * pairs), votes(pairs);
    floats mean = hn::Zero(df);
    along_row(2 * pairs, [&](size_t k, floats fresh) HWY_ATTR {
        floats sum = hn::Zero(df);
        for (size_t n = 0; n < weights.size(); n++)
            sum = hn::MulAdd(all(weights[n]), load(&powers[2 * pairs * n + k]), sum);
        store(sum, &sums[k]);
        mean = hn::MulAdd(sum, fresh, mean);
    });
    const float usual = total(mean) / float(2 * pairs);
    for (size_t i = 0; i < pairs; i++)
        votes[i] = (sums[2 * i] - sums[2 * i + 1]) / (sums[2 * i] + sums[2 * i + 1] + usual);
    return votes;
}

/// The value that agrees best with the votes, and by how much: a fast Hadamard transform.
std::pair<unsigned, float> likeliest(const header_code& code, const std::vector<float>& votes)
{
    // Few values have a vote, so the stages within a vector are done on the votes themselves.
    float signs[lanes][lanes];
    for (unsigned i = 0; i < lanes; i++)
        for (unsigned j = 0; j < lanes; j++)
            signs[i][j] = __builtin_parity(i & j) ? -1 : 1;
    HWY_ALIGN float sums[values] = {};
    for (size_t i = 0; i < code.size(); i++) {
        float* const at = sums + (code[i] & (values - lanes));
        const floats vote = all(code[i] & values ? -votes[i] : votes[i]);
        store(hn::MulAdd(vote, load(signs[code[i] % lanes]), load(at)), at);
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

/// Fills in the signal and the noise, from the carriers that were on and those that were off.
void measure(const std::vector<float>& powers, const header_code& code, header& heard)
{
    const size_t count = 2 * code.size();
    std::vector<float> on(count);
    for (size_t i = 0; i < code.size(); i++)
        on[2 * i + bit_of(code[i], heard.value)] = 1;
    double signals = 0, noises = 0;
    for (size_t first = 0; first < powers.size(); first += count) {
        floats ons = hn::Zero(df), offs = ons;
        along_row(count, [&](size_t k, floats fresh) HWY_ATTR {
            const floats found = load(&powers[first + k]) * fresh;
            ons = hn::MulAdd(found, load(&on[k]), ons);
            offs = hn::MulAdd(found, all(1) - load(&on[k]), offs);
        });
        const float noise = total(offs) / float(code.size());
        heard.signal.push_back(std::max((total(ons) - total(offs)) / float(count), 1e-3f * noise));
        // Single precision cannot see noise further under the signal than 50 dB.
        heard.noise.push_back(std::max(noise, 1e-5f * heard.signal.back()));
        signals += heard.signal.back();
        noises += heard.noise.back();
    }
    heard.snr = signals / noises;
}

/// Antennas 10 dB under the best are left out, unless together they clearly add something.
void choose_antennas(header& heard)
{
    std::vector<float> snrs;
    for (size_t n = 0; n < heard.noise.size(); n++)
        snrs.push_back(heard.signal[n] / (heard.noise[n] + 1e-37f));
    heard.best_snr = *std::max_element(snrs.begin(), snrs.end());
    const float weak = 0.1f * heard.best_snr;
    float sum = 0, weak_sum = 0, weak_count = 0;
    for (const float snr : snrs) {
        sum += snr;
        weak_sum += snr < weak ? snr : 0;
        weak_count += snr < weak;
    }
    const bool without = weak_sum < std::max(0.1f * sum, snr_error * (weak_count + 3));
    for (size_t n = 0; n < snrs.size(); n++) {
        const bool used = without ? snrs[n] >= weak : snrs[n] > 0;
        heard.gains.push_back(used ? 1 / std::sqrt(heard.noise[n] + 1e-37f) : 0);
        heard.antennas += used;
    }
}

std::optional<header> best_header(const numerology& shape, const std::vector<header_code>& codes,
                                  stream_view stream, const lock& where)
{
    std::optional<header> best;
    float best_score = least_score;
    bool certain = false;
    for (size_t mirrored = 0; mirrored < 2 && !certain; mirrored++) {
        const std::vector<float> powers =
            pair_powers(shape, codes[0].size(), stream, where, mirrored);
        const std::vector<float> votes = votes_of(powers, where.weights, codes[0].size());
        float squares = 0, most = 0;
        for (const float vote : votes) {
            squares += vote * vote;
            most += std::abs(vote);
        }
        for (size_t code = 0; code < codes.size() && !certain; code++) {
            const auto [value, agreement] = likeliest(codes[code], votes);
            if (const float score = agreement / std::sqrt(squares); score > best_score) {
                best_score = score;
                best = header{code, value, mirrored > 0, {}, {}, {}, 0, 0, 0};
                measure(powers, codes[code], *best);
                certain = agreement > 0.9f * most;
            }
        }
    }
    if (best)
        choose_antennas(*best);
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
                                                  stream_view stream, const lock& where)
{
    const auto unfit = [&](const header_code& code) {
        return code.empty() || code.size() != codes[0].size() || code.size() % shape.below();
    };
    if (codes.empty() || std::any_of(codes.begin(), codes.end(), unfit))
        throw std::invalid_argument("the header's codes must fill the same whole symbols");
    return HWY_DYNAMIC_DISPATCH(best_header)(shape, codes, stream, where);
}

} // namespace gr::pim
#endif
