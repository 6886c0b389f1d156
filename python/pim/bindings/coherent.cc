// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include <gnuradio/pim/detail/coherent.h>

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
                         const array<int32_t>& order)
{
    const detail::psk_cells cells = cells_of(bits, order);
    expect_shape(z, "z", {cells.count});
    auto llrs = make_array<float>({cells.stream_length + cells.most_bits});
    {
        float* const out = llrs.mutable_data();
        py::gil_scoped_release release;
        detail::psk_llrs(cells, z.data(), out);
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
    return std::move(phasors);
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

py::array matched(const array<float>& planes, const array<float>& weights)
{
    const auto [symbols, antennas, carriers] = plane_sizes(planes);
    const bool shared = weights.ndim() == 4 && weights.shape(0) == 1;
    expect_shape(weights, "weights", {shared ? 1 : symbols, antennas, 2, carriers});
    auto z = make_array<sample>({symbols, carriers});
    {
        sample* const out = z.mutable_data();
        py::gil_scoped_release release;
        detail::matched_filter(planes.data(), weights.data(), shared ? 0 : antennas * 2 * carriers,
                               symbols, antennas, carriers, out);
    }
    return std::move(z);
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
    return std::move(sums);
}

} // namespace

void bind_coherent(py::module_& m)
{
    m.def("psk_llrs", llrs_of_cells);
    m.def("psk_phasors", phasors_of_cells);
    m.def("matched_filter", matched);
    m.def("correlate_symbols", correlated);
}

} // namespace gr::pim::bindings
