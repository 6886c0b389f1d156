// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/front_end.h>

#include <cstdint>

namespace gr::pim
{

/// A projection in 16-bit integers, of which x86 multiplies twice as many at a time. The modes, and
/// each subcarrier's samples, are scaled to a length of `full_scale` and rounded. Nothing else is
/// lost, so the error has a bound.
class coarse_projection : public front_end
{
public:
    /// It leaves room for the factor of root two that a fold, or a real plus an imaginary part,
    /// adds.
    static constexpr float full_scale = 23000;

    /// A few rows of a real matrix. An entry holds two neighbouring columns, the first lowest.
    struct panel {
        size_t begin; ///< the first pair of columns that is not all zero
        std::vector<int32_t> pairs;
    };

    /// The arguments are those of `projection`, with one basis. Its rows are no longer than 1, and
    /// real if there is a fold.
    coarse_projection(size_t subcarriers, const std::vector<float>& gains, bool fold,
                      const sample* basis, form_weights weights);

    size_t forms() const override { return d_weights.forms(); }
    bool per_subcarrier() const override { return false; }
    void apply(const sample* received, size_t codewords, float* out, size_t stride) const override;

private:
    bool d_fold;
    std::vector<std::vector<panel>> d_parts; // A, B and A + B of A + jB, or A alone
    form_weights d_weights;
};

} // namespace gr::pim
