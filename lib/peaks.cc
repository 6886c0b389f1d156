// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/search.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::pim::detail
{
namespace
{

// An earlier correlation under this is chance, and is not taken for a tone.
constexpr float chance = 0.15f;
// The share of a tone's energy that still counts as noise, for its beats with all else.
constexpr float beats = 0.3f;

/// Each on its own, so that no huge or NaN value reaches past its windows.
void moving_sums(const float* values, size_t count, size_t width, float* __restrict sums)
{
    std::copy_n(values, count, sums);
    for (size_t first = 1; first < width; first++)
        for (size_t i = 0; i < count; i++)
            sums[i] += values[first + i];
}

/// The correlations of all antennas, for each place of the window.
struct correlations {
    explicit correlations(size_t count) : real(count), imag(count), best(count) {}

    /// Takes in an antenna, whose moving sums start 2 * lookback earlier.
    void add(const float* x, const float* y, const float* energy, size_t lookback)
    {
        float* __restrict sum_x = real.data(), * __restrict sum_y = imag.data();
        float* __restrict highest = best.data();
        for (size_t i = 0, count = real.size(); i < count; i++) {
            const size_t once = i + lookback, now = once + lookback;
            const float scale = 1 / energy[now];
            const float x1 = x[once] * scale, y1 = y[once] * scale;
            const float x2 = x[i] * scale, y2 = y[i] * scale;
            // A tone is in both earlier windows, and a preamble in one at most.
            const float power1 = x1 * x1 + y1 * y1, power2 = x2 * x2 + y2 * y2;
            const bool first = power1 < power2;
            const float power = first ? power1 : power2;
            const float sure = 1 - chance * chance / power;
            const float share = (sure > 0) & (power < 1.2f) ? sure : 0;
            const float tone = share > 0 ? share * std::sqrt(power) : 0;
            const float x0 = x[now] * scale, y0 = y[now] * scale;
            const float rest_x = x0 - share * (first ? x1 : x2),
                        rest_y = y0 - share * (first ? y1 : y2);
            // No more can repeat than the energy that the tone leaves, or else the tone has ended.
            const bool steady =
                (share > 0) & (rest_x * rest_x + rest_y * rest_y < (1.2f - tone) * (1.2f - tone));
            const float gain = 1 / (1 - (1 - beats) * tone);
            const float u = steady ? rest_x * gain : x0, v = steady ? rest_y * gain : y0;
            const float size = u * u + v * v;
            const bool finite = size < 1e4f;
            sum_x[i] += finite ? u : 0;
            sum_y[i] += finite ? v : 0;
            highest[i] = finite & (size > highest[i]) ? size : highest[i];
        }
    }

    std::vector<float> real, imag; // summed over the antennas
    std::vector<float> best;       // the greatest squared magnitude
};

} // namespace

std::vector<peak> find_peaks(const float* sums, size_t antennas, size_t blocks, peak_rule rule)
{
    if (rule.window == 0)
        throw std::invalid_argument("the window must have a block");
    if (blocks < rule.before() + rule.after())
        return {};
    const size_t windows = blocks - rule.window + 1, count = windows - 2 * rule.lookback;
    std::vector<float> moving(3 * windows), strengths(count);
    correlations found(count);
    for (size_t n = 0; n < antennas; n++) {
        for (size_t part = 0; part < 3; part++)
            moving_sums(sums + (part * antennas + n) * blocks, windows, rule.window,
                        &moving[part * windows]);
        found.add(&moving[0], &moving[windows], &moving[2 * windows], rule.lookback);
    }
    const float together = 1 / (float(antennas) * rule.together), alone = 1 / rule.alone;
    for (size_t i = 0; i < count; i++) {
        const float mean = found.real[i] * found.real[i] + found.imag[i] * found.imag[i];
        strengths[i] =
            std::sqrt(std::max(mean * together * together, found.best[i] * alone * alone));
    }

    std::vector<peak> peaks;
    for (size_t i = rule.window; i + rule.window < count; i++) {
        const float* at = &strengths[i];
        if (*at > 1 && *at > at[-1] &&
            *at >= *std::max_element(at - rule.window, at + rule.window + 1))
            peaks.push_back({i + 2 * rule.lookback, *at,
                             std::atan2(found.imag[i], found.real[i]) / float(2 * M_PI)});
    }
    return peaks;
}

} // namespace gr::pim::detail
