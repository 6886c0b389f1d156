// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include <gnuradio/pim/detail/interference.h>

namespace gr::pim::bindings
{
namespace
{

detail::stream_view stream_with(const array<sample>& received, const array<sample>& dc,
                                size_t order)
{
    const size_t antennas = expect_shape(dc, "dc", {any});
    const size_t length = expect_shape(received, "received", {any, antennas});
    if (antennas == 0 || length <= order)
        throw py::value_error("there must be an antenna, and more samples than the filter's order");
    return {received.data(), length, antennas};
}

/// Of (order + 1, inputs, outputs).
detail::filter_taps taps_of(const array<sample>& taps)
{
    if (expect_shape(taps, "taps", {any, any, any}); taps.size() == 0)
        throw py::value_error("there must be a tap");
    return {taps.data(), size_t(taps.shape(0) - 1), size_t(taps.shape(1)), size_t(taps.shape(2))};
}

detail::burst_planes burst_of(const array<float>& planes)
{
    const size_t symbols = expect_shape(planes, "planes", {any, any, 2, any});
    return {planes.data(), symbols, size_t(planes.shape(1)), size_t(planes.shape(3))};
}

py::array scatter_of(const array<sample>& received, const array<sample>& dc, uint16_t order)
{
    const detail::stream_view stream = stream_with(received, dc, order);
    const size_t size = (size_t(order) + 1) * stream.antennas;
    auto sums = make_array<sample>({size, size});
    {
        py::gil_scoped_release release;
        detail::stacked_scatter(stream, dc.data(), order, sums.mutable_data());
    }
    return sums;
}

py::array through_filter(const array<sample>& received, const array<sample>& dc,
                         const array<sample>& taps)
{
    const detail::filter_taps filter = taps_of(taps);
    expect_shape(dc, "dc", {filter.inputs});
    const detail::stream_view stream = stream_with(received, dc, filter.order);
    auto out = make_array<sample>({stream.length - filter.order, filter.outputs});
    {
        py::gil_scoped_release release;
        detail::apply_filter(stream, dc.data(), filter, out.mutable_data());
    }
    return out;
}

py::array equalised(const array<float>& planes, const array<sample>& edges,
                    const array<sample>& taps, const array<float>& rotations,
                    const array<float>& channel)
{
    const detail::burst_planes burst = burst_of(planes);
    const detail::filter_taps filter = taps_of(taps);
    expect_shape(edges, "edges", {burst.symbols, filter.order, filter.inputs});
    expect_shape(rotations, "rotations", {2, burst.carriers});
    expect_shape(channel, "channel", {filter.outputs, 2, burst.carriers});
    auto outputs = make_array<float>({burst.symbols, 2, burst.carriers});
    {
        py::gil_scoped_release release;
        detail::per_tone_outputs(burst, edges.data(), filter, rotations.data(), channel.data(),
                                 outputs.mutable_data());
    }
    return outputs;
}

py::array regressed(const array<float>& planes, const array<float>& outputs,
                    const array<float>& sent)
{
    const detail::burst_planes burst = burst_of(planes);
    expect_shape(outputs, "outputs", {burst.symbols, 2, burst.carriers});
    expect_shape(sent, "sent", {burst.symbols, burst.carriers});
    auto sums = make_array<float>({burst.antennas, 3, burst.carriers});
    {
        py::gil_scoped_release release;
        detail::regression_sums(burst, outputs.data(), sent.data(), sums.mutable_data());
    }
    return sums;
}

} // namespace

void bind_interference(py::module_& m)
{
    m.def("stacked_scatter", scatter_of);
    m.def("apply_filter", through_filter);
    m.def("per_tone_outputs", equalised);
    m.def("regression_sums", regressed);
}

} // namespace gr::pim::bindings
