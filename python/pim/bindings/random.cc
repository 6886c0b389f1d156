// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include <gnuradio/pim/fading.h>
#include <gnuradio/pim/sampling.h>

namespace gr::pim::bindings
{
namespace
{

fading make_fading(size_t subcarriers, const array<sample>& factors, const array<sample>& mean,
                   const array<float>& noise_rms, uint64_t seed)
{
    return {subcarriers, to_matrices(factors, "factors"), to_vector(mean), to_vector(noise_rms),
            seed};
}

py::array fade(const fading& self, const array<sample>& sent, uint64_t position,
               const std::optional<py::array>& out)
{
    const size_t codewords = expect_shape(sent, "sent", {any, self.subcarriers()});
    auto received = output_array<sample>(out, {codewords, self.subcarriers(), self.antennas()});
    {
        py::gil_scoped_release release;
        self.apply(sent.data(), codewords, position, received.mutable_data());
    }
    return received;
}

py::array codewords_of(std::vector<size_t> counts, uint64_t seed, uint64_t position, size_t count)
{
    const partition checked(counts);
    auto levels = make_array<uint8_t>({count, checked.length()});
    {
        py::gil_scoped_release release;
        draw_codewords(checked, seed, position, count, levels.mutable_data());
    }
    return levels;
}

py::array forms_of(const array<float>& weights, const array<float>& eigenvalues,
                   const array<float>& energies, uint64_t seed, uint64_t position)
{
    const size_t modes = expect_shape(eigenvalues, "eigenvalues", {any});
    const size_t forms = expect_shape(weights, "weights", {any, modes + 2});
    const size_t codewords = expect_shape(energies, "energies", {any, any});
    const size_t length = size_t(energies.shape(1));
    auto out = make_array<float>({forms, codewords, length});
    {
        py::gil_scoped_release release;
        draw_forms(form_weights(weights.data(), forms, modes), eigenvalues.data(), energies.data(),
                   codewords * length, seed, position * length, out.mutable_data());
    }
    return out;
}

} // namespace

void bind_random(py::module_& m)
{
    py::class_<fading>(m, "Fading")
        .def(py::init(&make_fading))
        .def("apply", fade, "sent"_a, "position"_a, "out"_a = py::none());
    m.def("draw_codewords", codewords_of);
    m.def("draw_forms", forms_of);
}

} // namespace gr::pim::bindings
