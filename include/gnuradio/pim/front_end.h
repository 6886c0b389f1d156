// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>

namespace gr::pim
{

/// Turns each subcarrier's N samples into the few quadratic forms that a decider reads.
class front_end
{
public:
    virtual ~front_end() = default;

    size_t subcarriers() const { return d_subcarriers; }
    size_t antennas() const { return d_gains.size() / 2; }
    virtual size_t forms() const = 0;
    virtual bool per_subcarrier() const = 0;

    /// Form f of subcarrier k of codeword c goes to out[f * stride + c * subcarriers() + k]. A
    /// sample that is not finite makes all forms of its subcarrier not finite.
    virtual void apply(const sample* received, size_t codewords, float* out,
                       size_t stride) const = 0;

protected:
    /// @param gains  scales each antenna first, normally to unit noise power
    front_end(size_t subcarriers, const std::vector<float>& gains) : d_subcarriers(subcarriers)
    {
        for (float gain : gains)
            d_gains.insert(d_gains.end(), 2, gain);
    }

    size_t d_subcarriers;
    std::vector<float> d_gains; // twice each, as samples are interleaved
};

} // namespace gr::pim
