// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/learnt.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::pim
{

void step_costs(const step_lines& lines, const float* estimates, size_t codewords, float* costs)
{
    const size_t length = lines.length, plane = codewords * length;
    std::fill_n(costs + lines.steps * plane, plane, 0.0f);
    for (size_t first = 0; first < plane; first += length) {
        const float* top = estimates + (lines.steps - 1) * plane + first;
        const float gain = std::max(
            std::inner_product(top, top + length, lines.weights, lines.offset), lines.least);
        for (size_t step = lines.steps; step--;) {
            const float* from = estimates + step * plane + first;
            const float* slopes = lines.slopes + step * length;
            const float* thresholds = lines.thresholds + step * length;
            float* to = costs + step * plane + first;
            for (size_t k = 0; k < length; k++)
                to[k] = to[plane + k] + slopes[k] * (from[k] - thresholds[k] * gain);
        }
    }
}

void codeword_signs(const float* powers, size_t codewords, size_t length, const float* pattern,
                    float* signs)
{
    for (size_t c = 0; c < codewords; c++) {
        const float *along = powers + c * length, *all = along + codewords * length;
        const double strong = std::accumulate(along, along + length, 0.0);
        const double energy = std::accumulate(all, all + length, 0.0);
        const double scale = double(length) / energy;
        double squares = 0, product = 0;
        for (size_t k = 0; k < length; k++) {
            const double centred = all[k] * scale - 1;
            squares += centred * centred;
            product += centred * pattern[k];
        }
        signs[c] = float(std::log(energy));
        signs[codewords + c] = float(std::log(std::max(strong, 0.0) / energy));
        signs[2 * codewords + c] = float(product / (std::sqrt(squares) + 1e-9));
    }
}

} // namespace gr::pim
