// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>

namespace gr::pim
{

/// Turns each subcarrier's N samples into a few quadratic forms: weighted sums of the powers of
/// its eigenmodes. Projection, powers and weights are fused over tiles that stay in the cache.
class projection
{
public:
    /// @param gains    scales each antenna first, normally to unit noise power
    /// @param fold     then replaces antennas n and N-1-n by their sum and -j times their
    ///                 difference, which makes a Toeplitz covariance real
    /// @param bases    modes x N, applied last: one for all subcarriers, or one for each
    /// @param weights  one for each basis
    projection(size_t subcarriers, std::vector<float> gains, bool fold,
               std::vector<complex_matrix> bases, std::vector<form_weights> weights);

    size_t subcarriers() const { return d_subcarriers; }
    size_t antennas() const { return d_gains.size() / 2; }
    size_t forms() const { return d_weights.front().forms(); }
    bool per_subcarrier() const { return d_bases.size() > 1; }

    /// Form f of subcarrier k of codeword c goes to out[f * stride + c * subcarriers() + k]. A
    /// sample that is not finite makes all forms of its subcarrier not finite.
    void apply(const sample* received, size_t codewords, float* out, size_t stride) const;

private:
    size_t d_subcarriers;
    std::vector<float> d_gains; // twice each, as samples are interleaved
    bool d_fold;
    std::vector<complex_matrix> d_bases;
    std::vector<form_weights> d_weights;
};

} // namespace gr::pim
