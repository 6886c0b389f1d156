// SPDX-License-Identifier: GPL-3.0-or-later
// From a burst's levels to its phase layer's cells. docs/air-format.md defines the pilots.
//
// With a channel estimate h, a pilot's product c = h^H y x* has the mean g = |h|^2 |x|^2 and the
// variance g noise. So the pilots show the noise, with all that the estimate lacks:
//
//     noise = sum |c - g|^2 / sum g.
#include <gnuradio/pim/detail/coherent.h>

#include <algorithm>
#include <stdexcept>

namespace gr::pim::detail
{

std::vector<int64_t> place_cells(const uint8_t* levels, size_t count, const level_table& table,
                                 size_t spacing, sample* values, uint8_t* bits)
{
    for (size_t i = 0; i < count; i++) {
        const uint8_t level = levels[i];
        values[i] *= table.amplitudes[level];
        bits[i] = table.bits[level];
    }
    std::vector<int64_t> pilots;
    for (size_t first = 0; first < count; first += spacing) {
        const uint8_t* const end = levels + std::min(first + spacing, count);
        if (const uint8_t* const top = std::find(levels + first, end, table.highest); top != end) {
            pilots.push_back(top - levels);
            bits[top - levels] = 0;
        }
    }
    return pilots;
}

float follow_pilots(const cell_grid& products, const known_phases& known, float widest_drift,
                    float* phases, float* slopes, sample* out)
{
    const size_t carriers = products.carriers, first = known.symbols * carriers;
    const cell_grid rest{products.values + first, products.frequencies,
                         products.symbols - known.symbols, carriers};
    std::vector<sample> sparse(products.symbols * carriers);
    std::copy_n(products.values, first, sparse.begin());
    for (size_t i = 0; i < known.count; i++) {
        const auto place = size_t(known.pilots[i]);
        if (place >= rest.symbols * carriers)
            throw std::invalid_argument("a pilot lies past the cells");
        sparse[first + place] = rest.values[place];
    }
    track_phase({sparse.data(), products.frequencies, products.symbols, carriers}, widest_drift,
                (float(known.symbols) - 1) / 2, phases, slopes);

    std::vector<float> back(2 * rest.symbols);
    for (size_t s = 0; s < rest.symbols; s++)
        back[s] = -phases[known.symbols + s], back[rest.symbols + s] = -slopes[known.symbols + s];
    turn_cells(rest, back.data(), back.data() + rest.symbols, out);

    float errors = 0, sum = 0;
    for (size_t i = 0; i < known.count; i++) {
        const float expected = known.expected[uint32_t(known.pilots[i]) % uint32_t(carriers)];
        const sample error = out[known.pilots[i]] - expected;
        errors += error.real() * error.real() + error.imag() * error.imag();
        sum += expected;
    }
    return errors > sum ? errors / sum : 1;
}

} // namespace gr::pim::detail
