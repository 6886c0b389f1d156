// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/front_end.h>

namespace gr::pim
{

/// Forms from a first-order filter along the array, in time linear in N. They are the likelihoods
/// of a covariance whose inverse is tridiagonal. With y the scaled samples, form f is
///
///     constants[f] + sum_n weights[f][n] |v[n]|^2,
///     v[n] = y[n] - steps[n] y[n-1] + feedback[f][n] v[n-1],   v[-1] = y[-1] = 0.
class recursion : public front_end
{
public:
    /// @param feedback, weights  forms x N, row by row
    recursion(size_t subcarriers, const std::vector<float>& gains, std::vector<float> steps,
              const std::vector<float>& feedback, const std::vector<float>& weights,
              std::vector<float> constants);

    size_t forms() const override { return d_constants.size(); }
    bool per_subcarrier() const override { return false; }
    void apply(const sample* received, size_t codewords, float* out, size_t stride) const override;

private:
    std::vector<float> d_steps, d_constants;
    std::vector<float> d_taps; // by panel of forms, antenna and form: feedback, then weight
};

} // namespace gr::pim
