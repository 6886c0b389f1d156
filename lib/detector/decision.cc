// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/decision.h>

#include <gnuradio/pim/assignment.h>
#include <gnuradio/pim/selection.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::pim
{
namespace
{

// Small enough that the difference of two forms is finite too.
constexpr float largest_form = 1e37f;

bool usable(table_view forms, size_t rows, size_t length)
{
    unsigned bad = 0;
    for (size_t row = 0; row < rows; row++)
        for (size_t k = 0; k < length; k++)
            bad |= !(std::fabs(forms[row][k]) <= largest_form);
    return !bad;
}

} // namespace

decisions decisions::from_codeword(size_t codeword, size_t length) const
{
    return {levels + codeword * length, reliability ? reliability + codeword : nullptr,
            metrics ? metrics + codeword * length : nullptr};
}

decider::decider(partition counts, rule how, std::vector<float> slopes)
    : d_counts(std::move(counts)), d_rule(how), d_slopes(std::move(slopes))
{
    if (how == rule::viterbi)
        d_trellis.emplace(d_counts);
    if ((how == rule::sort || how == rule::sort_twice) && d_slopes.size() + 1 != d_counts.levels())
        throw std::invalid_argument("sorting needs a slope for each pair of neighbouring levels");
}

size_t decider::forms() const
{
    return d_rule == rule::sort ? 1 : d_counts.levels() + (d_rule == rule::sort_twice);
}

void decider::decide_by_sorting(table_view table, decisions out) const
{
    const float* metrics = table[forms() - 1];
    float second[max_length], gaps[max_levels];
    if (d_rule == rule::sort_twice) {
        select_levels(d_counts, metrics, out.levels);
        for (size_t k = 0; k < length(); k++)
            second[k] = table[out.levels[k]][k];
        metrics = second;
    }
    select_levels(d_counts, metrics, out.levels, out.reliability ? gaps : nullptr);
    if (out.reliability) {
        *out.reliability = largest_form;
        for (size_t l = 0; l < d_slopes.size(); l++)
            *out.reliability = std::min(*out.reliability, gaps[l] * d_slopes[l]);
    }
    if (out.metrics)
        std::copy_n(metrics, length(), out.metrics);
}

bool decider::decide_if_certain(float* table, size_t stride, uint8_t* levels) const
{
    const size_t rows = d_counts.levels(), columns = length();
    const table_view costs{table, stride}, bounds{table + rows * stride, stride};
    if (!usable(costs, 2 * rows, columns))
        return false;
    assign_levels(d_counts, costs, levels);
    // At worst, every level that was not taken is cheaper by as much as it can be.
    float taken[max_length];
    for (size_t k = 0; k < columns; k++)
        taken[k] = bounds[levels[k]][k];
    for (size_t l = 0; l < rows; l++)
        for (size_t k = 0; k < columns; k++)
            table[l * stride + k] -= std::fabs(bounds[l][k] - taken[k]);
    return runner_up_margin(d_counts, costs, levels) > 0;
}

void decider::decide(table_view table, size_t codewords, decisions all) const
{
    if (d_trellis)
        d_trellis->search(table, codewords, all.levels);
    for (size_t c = 0; c < codewords; c++) {
        const table_view own = table.from_column(c * length());
        const decisions out = all.from_codeword(c, length());
        if (!usable(own, forms(), length())) {
            d_counts.first_codeword(out.levels);
            if (out.reliability)
                *out.reliability = 0;
            if (out.metrics)
                std::fill_n(out.metrics, length(), 0.0f);
        } else if (d_rule == rule::sort || d_rule == rule::sort_twice) {
            decide_by_sorting(own, out);
        } else {
            if (!d_trellis)
                assign_levels(d_counts, own, out.levels);
            if (out.reliability)
                *out.reliability = runner_up_margin(d_counts, own, out.levels);
        }
    }
}

} // namespace gr::pim
