// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/viterbi.h>

#include <optional>

namespace gr::pim
{

/// How a table of forms becomes a codeword, and which rows the table has.
enum class rule {
    assignment, ///< a cost for each level
    viterbi,    ///< the same table and decisions, on the trellis
    sort,       ///< one metric
    sort_twice, ///< a metric for each level, then the one whose sorting chooses among them
};

/// Where decisions go. All but `levels` may be null.
struct decisions {
    uint8_t* levels;    ///< codewords x K
    float* reliability; ///< one a codeword, in nats
    float* metrics;     ///< codewords x K: what was sorted last; sorting rules only

    decisions from_codeword(size_t codeword, size_t length) const;
};

/// Applies a rule. A codeword with a form that is not finite becomes the first codeword, with
/// reliability 0.
class decider
{
public:
    /// @param slopes  for the sorting rules, nats per unit of metric between neighbouring levels
    decider(partition counts, rule how, std::vector<float> slopes);

    size_t length() const { return d_counts.length(); }
    size_t forms() const;
    bool takes_costs() const { return d_rule == rule::assignment || d_rule == rule::viterbi; }

    void decide(table_view forms, size_t codewords, decisions out) const;

    /// Finds one codeword's cheapest levels, and says whether they are so beyond doubt. The table
    /// has a rough cost for each level and then a bound for each: two costs' difference is out by
    /// no more than their bounds'. It is overwritten.
    bool decide_if_certain(float* table, size_t stride, uint8_t* levels) const;

private:
    void decide_by_sorting(table_view forms, decisions out) const;

    partition d_counts;
    rule d_rule;
    std::vector<float> d_slopes;
    std::optional<trellis> d_trellis;
};

} // namespace gr::pim
