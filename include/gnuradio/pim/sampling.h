// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>
#include <gnuradio/pim/partition.h>

namespace gr::pim
{

/// Codewords drawn uniformly from the whole codebook, numbered from `position`.
void draw_codewords(const partition& counts, uint64_t seed, uint64_t position, size_t codewords,
                    uint8_t* levels);

/// The forms of subcarriers in Rayleigh fading, with no channel in between: the power of mode m is
/// drawn as an exponential of mean 1 + energies[i] * eigenvalues[m]. Subcarriers are numbered from
/// `position`, and form f of subcarrier i goes to out[f * count + i].
void draw_forms(const form_weights& weights, const float* eigenvalues, const float* energies,
                size_t count, uint64_t seed, uint64_t position, float* out);

} // namespace gr::pim
