// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include <gnuradio/pim/repetition.h>
#include <gnuradio/pim/windows.h>

namespace gr::pim::bindings
{
namespace
{

py::tuple summed_repetition(const array<sample>& received, uint32_t lag, uint32_t block)
{
    const size_t length = expect_shape(received, "received", {any, any});
    const size_t reach = size_t(lag) + difference_lag;
    const size_t blocks = block && length > reach ? (length - reach) / block : 0;
    auto products = make_array<sample>({blocks});
    auto energies = make_array<float>({blocks});
    {
        py::gil_scoped_release release;
        measure_repetition(received.data(), size_t(received.shape(1)), lag, block, blocks,
                           products.mutable_data(), energies.mutable_data());
    }
    return py::make_tuple(products, energies);
}

py::array cut(const array<sample>& received, uint32_t count, uint32_t length, uint32_t distance,
              const array<sample>& dc, double frequency)
{
    const size_t antennas = expect_shape(dc, "dc", {any});
    const size_t available = expect_shape(received, "received", {any, antennas});
    if (count > 0 && size_t(count - 1) * distance + length > available)
        throw py::value_error("the windows reach past the samples");
    auto out = make_array<sample>({count, length, antennas});
    {
        py::gil_scoped_release release;
        cut_windows(received.data(), antennas, {count, length, distance}, dc.data(), frequency,
                    out.mutable_data());
    }
    return out;
}

} // namespace

void bind_stream(py::module_& m)
{
    m.def("repetition", summed_repetition);
    m.def("cut_windows", cut);
}

} // namespace gr::pim::bindings
