// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>

#include <cstdint>

namespace gr::pim
{

/// y = (mean + F w) x + z for each subcarrier, with w and z white and Gaussian. The draws of a
/// subcarrier depend on the seed and on its position in the stream, and on nothing else.
class fading
{
public:
    /// @param factors    F, antennas x rank: one for all subcarriers, or one for each
    /// @param mean       one value an antenna
    /// @param noise_rms  one value an antenna
    fading(size_t subcarriers, std::vector<complex_matrix> factors, std::vector<sample> mean,
           std::vector<float> noise_rms, uint64_t seed);

    size_t subcarriers() const { return d_subcarriers; }
    size_t antennas() const { return d_mean.size(); }

    /// @param position  how many codewords came before these
    void apply(const sample* sent, size_t codewords, uint64_t position, sample* received) const;

private:
    size_t d_subcarriers;
    std::vector<complex_matrix> d_factors;
    std::vector<sample> d_mean;
    std::vector<float> d_noise_rms;
    uint64_t d_seed;
};

} // namespace gr::pim
