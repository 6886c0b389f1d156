// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include <gnuradio/pim/detail/coherent.h>

#include <algorithm>

namespace gr::pim::bindings
{
namespace
{

detail::psk_cells cells_of(const array<uint8_t>& bits, const array<int32_t>& order)
{
    const size_t count = expect_shape(bits, "bits", {any});
    expect_shape(order, "order", {count});
    return {bits.data(), count, order.data()};
}

py::object llrs_of_cells(const array<sample>& z, const array<uint8_t>& bits,
                         const array<int32_t>& order, float scale)
{
    const detail::psk_cells cells = cells_of(bits, order);
    expect_shape(z, "z", {cells.count});
    auto llrs = make_array<float>({cells.stream_length + cells.spare_llrs});
    {
        float* const out = llrs.mutable_data();
        py::gil_scoped_release release;
        detail::psk_llrs(cells, z.data(), scale, out);
    }
    return llrs[py::slice(0, py::ssize_t(cells.stream_length), 1)];
}

py::array phasors_of_cells(const array<float>& signs, const array<uint8_t>& bits,
                           const array<int32_t>& order)
{
    const detail::psk_cells cells = cells_of(bits, order);
    expect_shape(signs, "signs", {cells.stream_length});
    auto phasors = make_array<sample>({cells.count});
    {
        sample* const out = phasors.mutable_data();
        py::gil_scoped_release release;
        detail::psk_phasors(cells, signs.data(), out);
    }
    return phasors;
}

/// The levels are those of the last cells of `values`, whose others are left as they are.
py::tuple placed_cells(const array<uint8_t>& levels, const array<sample>& values,
                       const array<float>& amplitudes, const array<uint8_t>& level_bits,
                       uint32_t spacing)
{
    const size_t count = expect_shape(levels, "levels", {any});
    const size_t total = expect_shape(values, "values", {any});
    const size_t known = expect_shape(amplitudes, "amplitudes", {any});
    expect_shape(level_bits, "bits", {known});
    if (count > total || spacing == 0 || known == 0 || known > 256)
        throw py::value_error(
            "there must be a value for each level, a spacing, and 1 to 256 levels");
    detail::level_table table{{}, {}, uint8_t(known - 1)};
    std::copy_n(amplitudes.data(), known, table.amplitudes);
    std::copy_n(level_bits.data(), known, table.bits);
    py::array_t<sample> scaled(py::ssize_t(total), values.data());
    auto bits = make_array<uint8_t>({count});
    const auto pilots =
        detail::place_cells(levels.data(), count, table, spacing,
                            scaled.mutable_data() + total - count, bits.mutable_data());
    return py::make_tuple(scaled, bits,
                          py::array_t<int64_t>(py::ssize_t(pilots.size()), pilots.data()));
}

detail::cell_grid grid_of(const array<sample>& values, const array<float>& frequencies)
{
    const size_t carriers = expect_shape(frequencies, "frequencies", {any});
    const size_t symbols = expect_shape(values, "values", {any, carriers});
    if (symbols == 0 || carriers < 16)
        throw py::value_error("there must be a symbol, of 16 carriers or more");
    return {values.data(), frequencies.data(), symbols, carriers};
}

py::array turned_cells(const array<sample>& values, const array<float>& frequencies,
                       const array<float>& turns)
{
    const detail::cell_grid grid = grid_of(values, frequencies);
    expect_shape(turns, "turns", {2, grid.symbols});
    auto turned = make_array<sample>({grid.symbols, grid.carriers});
    {
        sample* const out = turned.mutable_data();
        py::gil_scoped_release release;
        detail::turn_cells(grid, turns.data(), turns.data() + grid.symbols, out);
    }
    return turned;
}

void check_tracking(const detail::cell_grid& grid, float widest_drift, float origin)
{
    const auto is_sound = [](float frequency) { return std::abs(frequency) < 1e4f; };
    if (!(widest_drift > 0 && widest_drift < 0.01f && std::abs(origin) <= float(grid.symbols)) ||
        !std::all_of(grid.frequencies, grid.frequencies + grid.carriers, is_sound))
        throw py::value_error("the drift, the origin or a frequency is out of range");
}

py::array tracked_phase(const array<sample>& products, const array<float>& frequencies,
                        float widest_drift, float origin)
{
    const detail::cell_grid grid = grid_of(products, frequencies);
    check_tracking(grid, widest_drift, origin);
    auto turns = make_array<float>({2, grid.symbols});
    {
        float* const out = turns.mutable_data();
        py::gil_scoped_release release;
        detail::track_phase(grid, widest_drift, origin, out, out + grid.symbols);
    }
    return turns;
}

py::tuple followed_pilots(const array<sample>& products, const array<float>& frequencies,
                          float widest_drift, uint32_t first, const array<int64_t>& pilots,
                          const array<float>& expected)
{
    const detail::cell_grid grid = grid_of(products, frequencies);
    check_tracking(grid, widest_drift, float(first));
    expect_shape(expected, "expected", {grid.carriers});
    const detail::known_phases known{first, pilots.data(), expect_shape(pilots, "pilots", {any}),
                                     expected.data()};
    auto turned = make_array<sample>({grid.symbols - first, grid.carriers});
    auto turns = make_array<float>({2, grid.symbols});
    float noise;
    {
        sample* const out = turned.mutable_data();
        float* const phases = turns.mutable_data();
        py::gil_scoped_release release;
        noise =
            detail::follow_pilots(grid, known, widest_drift, phases, phases + grid.symbols, out);
    }
    return py::make_tuple(turned, turns, noise);
}

struct plane_sizes {
    explicit plane_sizes(const array<float>& planes)
        : symbols(expect_shape(planes, "planes", {any, any, 2, any})),
          antennas(size_t(planes.shape(1))), carriers(size_t(planes.shape(3)))
    {
        if (carriers < 8)
            throw py::value_error("the planes must have 8 carriers or more");
    }

    size_t symbols, antennas, carriers;
};

py::array matched(const array<float>& planes, const array<float>& weights,
                  const std::optional<array<sample>>& x)
{
    const auto [symbols, antennas, carriers] = plane_sizes(planes);
    const bool shared = weights.ndim() == 4 && weights.shape(0) == 1;
    expect_shape(weights, "weights", {shared ? 1 : symbols, antennas, 2, carriers});
    if (x)
        expect_shape(*x, "x", {symbols, carriers});
    auto z = make_array<sample>({symbols, carriers});
    {
        sample* const out = z.mutable_data();
        py::gil_scoped_release release;
        detail::matched_filter(planes.data(), weights.data(), shared ? 0 : antennas * 2 * carriers,
                               symbols, antennas, carriers, x ? x->data() : nullptr, out);
    }
    return z;
}

py::array correlated(const array<float>& planes, const array<sample>& x)
{
    const auto [symbols, antennas, carriers] = plane_sizes(planes);
    expect_shape(x, "x", {symbols, carriers});
    auto sums = make_array<float>({antennas, 2, carriers});
    {
        float* const out = sums.mutable_data();
        py::gil_scoped_release release;
        detail::correlate_symbols(planes.data(), x.data(), symbols, antennas, carriers, out);
    }
    return sums;
}

} // namespace

void bind_coherent(py::module_& m)
{
    m.def("place_cells", placed_cells);
    m.def("turn_cells", turned_cells);
    m.def("track_phase", tracked_phase);
    m.def("follow_pilots", followed_pilots);
    m.def("psk_llrs", llrs_of_cells);
    m.def("psk_phasors", phasors_of_cells);
    m.def("matched_filter", matched);
    m.def("correlate_symbols", correlated);
}

} // namespace gr::pim::bindings
