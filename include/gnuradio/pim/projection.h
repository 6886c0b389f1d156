// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/front_end.h>

namespace gr::pim
{

/// Forms that are weighted sums of the powers of the eigenmodes. Projection, powers and weights are
/// fused over tiles that stay in the cache.
class projection : public front_end
{
public:
    /// So few modes are projected on row by row, at about the cost of reading the samples.
    static constexpr size_t few_modes = 6;

    /// @param gains    scales each antenna first, normally to unit noise power
    /// @param fold     then replaces antennas n and N-1-n by their sum and -j times their
    ///                 difference, which makes a Toeplitz covariance real
    /// @param bases    modes x N, applied last: one for all subcarriers, or one for each
    /// @param weights  one for each basis
    projection(size_t subcarriers, const std::vector<float>& gains, bool fold,
               std::vector<complex_matrix> bases, std::vector<form_weights> weights);

    size_t forms() const override { return d_weights.front().forms(); }
    bool per_subcarrier() const override { return d_bases.size() > 1; }
    void apply(const sample* received, size_t codewords, float* out, size_t stride) const override;

private:
    bool d_fold;
    std::vector<complex_matrix> d_bases;
    std::vector<float> d_few; // their conjugates, interleaved, if they have few modes
    std::vector<form_weights> d_weights;
};

} // namespace gr::pim
