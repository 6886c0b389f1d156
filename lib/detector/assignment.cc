// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/assignment.h>

#include <gnuradio/pim/selection.h>

#include <algorithm>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detector/assignment.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{
namespace
{

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<float, 16> df;
constexpr size_t lanes = hn::MaxLanes(df);
constexpr float far = std::numeric_limits<float>::infinity();

/// The graph of levels. Edge i -> j is the cheapest move of one subcarrier from level i to j.
class level_graph
{
public:
    level_graph(const partition& counts, table_view costs)
        : d_levels(counts.levels()), d_length(counts.length()), d_whole(d_length / lanes * lanes),
          d_costs(costs)
    {
    }

    /// Moves each subcarrier to its cheapest level, after a discount of price[level], unless the
    /// level it has is as cheap. Counts the takers of each.
    void take_cheapest(const float* price, int* taken)
    {
        std::fill_n(taken, d_levels, 0);
        for (size_t k = 0; k < d_whole; k += lanes) {
            const auto had = hn::Load(df, d_level + k);
            auto best = hn::Set(df, far), level = had;
            for (size_t l = 0; l < d_levels; l++) {
                const auto cost = hn::LoadU(df, d_costs[l] + k) - hn::Set(df, price[l]);
                const auto name = hn::Set(df, float(l));
                const auto wins = hn::Or(cost < best, hn::And(cost == best, had == name));
                level = hn::IfThenElse(wins, name, level);
                best = hn::Min(best, cost);
            }
            hn::Store(level, df, d_level + k);
            for (size_t l = 0; l < d_levels; l++)
                taken[l] += int(hn::CountTrue(df, level == hn::Set(df, float(l))));
        }
        for (size_t k = d_whole; k < d_length; k++) {
            size_t level = size_t(d_level[k]);
            for (size_t l = 0; l < d_levels; l++)
                level = d_costs[l][k] - price[l] < d_costs[level][k] - price[level] ? l : level;
            d_level[k] = float(level);
            taken[level]++;
        }
        d_known = 0;
    }

    /// No codeword is empty, but GCC cannot tell, and would warn that nothing was written.
    void clear() { std::fill_n(d_level, std::max<size_t>(d_length, 1), 0.0f); }
    void read(const uint8_t* levels) { std::copy_n(levels, d_length, d_level); }
    void write(uint8_t* levels) const
    {
        for (size_t k = 0, length = d_length; k < length; k++)
            levels[k] = uint8_t(d_level[k]);
    }

    float cheapest_move(size_t from, size_t to) const
    {
        auto bests = hn::Set(df, far);
        for (size_t k = 0; k < d_whole; k += lanes)
            bests = hn::Min(bests, move_costs(from, to, k));
        float best = hn::GetLane(hn::MinOfLanes(df, bests));
        for (size_t k = d_whole; k < d_length; k++)
            best = std::min(best, move_cost(from, to, k));
        return best;
    }

    /// The edges out of a level; they are infinite when it has no subcarrier.
    const float* edges(size_t from)
    {
        if (!(d_known >> from & 1)) {
            for (size_t to = 0; to < d_levels; to++)
                d_edges[from][to] = to == from ? far : cheapest_move(from, to);
            d_known |= 1u << from;
        }
        return d_edges[from];
    }

    /// Moves the subcarrier that the edge stands for. Call edges(from) first.
    void move(size_t from, size_t to)
    {
        d_level[mover(from, to)] = float(to);
        d_known &= ~(1u << from | 1u << to);
    }

private:
    hn::Vec<decltype(df)> move_costs(size_t from, size_t to, size_t k) const
    {
        return hn::IfThenElse(hn::Load(df, d_level + k) == hn::Set(df, float(from)),
                              hn::LoadU(df, d_costs[to] + k) - hn::LoadU(df, d_costs[from] + k),
                              hn::Set(df, far));
    }
    float move_cost(size_t from, size_t to, size_t k) const
    {
        return d_level[k] == float(from) ? d_costs[to][k] - d_costs[from][k] : far;
    }

    size_t mover(size_t from, size_t to) const
    {
        const float cost = d_edges[from][to];
        size_t k = 0;
        for (; k < d_whole; k += lanes) {
            const auto lane = hn::FindFirstTrue(df, move_costs(from, to, k) == hn::Set(df, cost));
            if (lane >= 0)
                return k + size_t(lane);
        }
        while (k + 1 < d_length && move_cost(from, to, k) != cost)
            k++;
        return k;
    }

    size_t d_levels, d_length, d_whole;
    table_view d_costs;
    unsigned d_known = 0;
    float d_edges[max_levels][max_levels];
    HWY_ALIGN float d_level[max_length];
};

/// Moves one subcarrier's worth from a level with too many to the nearest with too few. The prices
/// keep all edges non-negative, so Dijkstra's search applies and rounding cannot make it loop.
void augment(level_graph& graph, size_t levels, int* excess, double* price)
{
    constexpr size_t none = max_levels;
    double distance[max_levels];
    size_t previous[max_levels];
    for (size_t l = 0; l < levels; l++) {
        distance[l] = excess[l] > 0 ? 0.0 : double(far);
        previous[l] = none;
    }
    size_t at;
    for (unsigned settled = 0;; settled |= 1u << at) {
        at = none;
        for (size_t l = 0; l < levels; l++)
            if (!(settled >> l & 1) && (at == none || distance[l] < distance[at]))
                at = l;
        if (excess[at] < 0)
            break;
        const float* edges = graph.edges(at);
        for (size_t l = 0; l < levels; l++) {
            const double through = distance[at] + std::max(0.0, edges[l] + price[at] - price[l]);
            previous[l] = through < distance[l] ? at : previous[l];
            distance[l] = std::min(distance[l], through);
        }
    }
    for (size_t l = 0; l < levels; l++)
        price[l] += std::min(distance[l], distance[at]);
    excess[at]++;
    // From the far end, so that each level gives up a subcarrier before it receives one.
    for (; previous[at] != none; at = previous[at])
        graph.move(previous[at], at);
    excess[at]--;
}

/// Sorts the subcarriers into a codeword, and prices each level so that it would nearly hold.
void guess_prices(const partition& counts, table_view costs, level_graph& graph, uint8_t* levels,
                  float* price)
{
    const size_t top = counts.levels() - 1;
    float metrics[max_length];
    for (size_t k = 0; k < counts.length(); k++)
        metrics[k] = costs[top / 2][k] - costs[top / 2 + 1][k];
    select_levels(counts, metrics, levels);
    graph.read(levels);
    for (size_t l = top; l > 0; l--)
        price[l - 1] =
            price[l] + (graph.cheapest_move(l, l - 1) - graph.cheapest_move(l - 1, l)) / 2;
}

} // namespace

void assign(const partition& counts, table_view costs, uint8_t* levels)
{
    level_graph graph(counts, costs);
    float first_price[max_levels] = {};
    int excess[max_levels];
    const auto start = [&]() HWY_ATTR {
        graph.take_cheapest(first_price, excess);
        size_t surplus = 0;
        for (size_t l = 0; l < counts.levels(); l++) {
            excess[l] -= int(counts[l]);
            surplus += size_t(std::max(excess[l], 0));
        }
        return surplus;
    };
    graph.clear();
    size_t surplus = start();
    // Silence and a wrong gain crowd one level. Any prices lead to the optimum; good ones, sooner.
    if (surplus > 4 + counts.length() / 8) {
        guess_prices(counts, costs, graph, levels, first_price);
        surplus = start();
    }
    double price[max_levels];
    std::copy_n(first_price, counts.levels(), price);
    while (surplus--)
        augment(graph, counts.levels(), excess, price);
    graph.write(levels);
}

// The runner-up differs from the best codeword by the cheapest cycle: Floyd-Warshall finds it.
float cheapest_cycle(const partition& counts, table_view costs, const uint8_t* levels)
{
    const size_t n = counts.levels();
    level_graph graph(counts, costs);
    graph.read(levels);
    double distance[max_levels][max_levels] = {}, best = far;
    for (size_t l = 0; l < n; l++)
        std::copy_n(graph.edges(l), n, distance[l]);
    for (size_t via = 0; via < n; via++) {
        best = std::min(best, distance[via][via]);
        for (size_t i = via + 1; i < n; i++)
            for (size_t j = via + 1; j < n; j++)
                distance[i][j] = std::min(distance[i][j], distance[i][via] + distance[via][j]);
    }
    return float(std::max(best, 0.0));
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(assign);
HWY_EXPORT(cheapest_cycle);

void assign_levels(const partition& counts, table_view costs, uint8_t* levels)
{
    HWY_DYNAMIC_DISPATCH(assign)(counts, costs, levels);
}

float runner_up_margin(const partition& counts, table_view costs, const uint8_t* levels)
{
    return HWY_DYNAMIC_DISPATCH(cheapest_cycle)(counts, costs, levels);
}

} // namespace gr::pim
#endif
