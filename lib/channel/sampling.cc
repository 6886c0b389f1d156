// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/sampling.h>

#include <gnuradio/pim/selection.h>

#include "simd/scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/sampling.cc"
#include <hwy/foreach_target.h>

#include "channel/random-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

// Sorting independent keys makes every order equally likely.
void sample_codewords(const partition& counts, uint64_t seed, uint64_t position, size_t codewords,
                      uint8_t* levels)
{
    const size_t length = counts.length();
    HWY_ALIGN float keys[max_length];
    for (size_t c = 0; c < codewords; c++) {
        for (size_t k = 0; k < length; k += lanes) {
            random_streams random(seed, purpose::codewords, (position + c) * length + k, 1);
            hn::Store(random.uniform(), df, keys + k);
        }
        select_levels(counts, keys, levels + c * length);
    }
}

void sample_forms(const form_weights& weights, const float* eigenvalues, const float* energies,
                  size_t count, uint64_t seed, uint64_t position, float* out)
{
    const size_t modes = weights.modes();
    thread_local scratch<float> memory;
    const power_tile powers(memory.get(power_tile::size(modes)), modes);
    for (size_t first = 0; first < count; first += tile_width) {
        const size_t used = std::min(tile_width, count - first);
        HWY_ALIGN float sent[tile_width] = {};
        std::copy_n(energies + first, used, sent);
        for (size_t half = 0; half < 2; half++) {
            random_streams random(seed, purpose::powers, position + first + half * lanes, 1);
            const floats energy = hn::Load(df, sent + half * lanes);
            floats total = hn::Zero(df);
            for (size_t m = 0; m < modes; m++) {
                const floats mean = hn::MulAdd(energy, hn::Set(df, eigenvalues[m]), hn::Set(df, 1));
                const floats power = mean * random.exponential();
                hn::Store(power, df, powers.power(half, m));
                total += power;
            }
            hn::Store(total, df, powers.energy(half));
        }
        powers.weigh(weights, used, out + first, count, 1);
    }
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(sample_codewords);
HWY_EXPORT(sample_forms);

void draw_codewords(const partition& counts, uint64_t seed, uint64_t position, size_t codewords,
                    uint8_t* levels)
{
    HWY_DYNAMIC_DISPATCH(sample_codewords)(counts, seed, position, codewords, levels);
}

void draw_forms(const form_weights& weights, const float* eigenvalues, const float* energies,
                size_t count, uint64_t seed, uint64_t position, float* out)
{
    HWY_DYNAMIC_DISPATCH(sample_forms)(weights, eigenvalues, energies, count, seed, position, out);
}

} // namespace gr::pim
#endif
