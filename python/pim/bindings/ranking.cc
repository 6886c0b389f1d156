// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include <gnuradio/pim/ranking.h>

namespace gr::pim::bindings
{
namespace
{

py::array encode_batch(const ranking& self, const array<uint8_t>& bits)
{
    const size_t codewords = expect_shape(bits, "bits", {any, self.bits()});
    auto levels = make_array<uint8_t>({codewords, self.length()});
    {
        py::gil_scoped_release release;
        self.encode(bits.data(), codewords, levels.mutable_data());
    }
    return levels;
}

py::tuple decode_batch(const ranking& self, const array<uint8_t>& levels)
{
    const size_t codewords = expect_shape(levels, "levels", {any, self.length()});
    auto bits = make_array<uint8_t>({codewords, self.bits()});
    auto mapped = make_array<bool>({codewords});
    {
        py::gil_scoped_release release;
        self.decode(levels.data(), codewords, bits.mutable_data(), mapped.mutable_data());
    }
    return py::make_tuple(bits, mapped);
}

} // namespace

void bind_ranking(py::module_& m)
{
    py::class_<ranking>(m, "Ranking")
        .def(py::init([](std::vector<size_t> counts) { return ranking(partition(counts)); }))
        .def("encode", encode_batch)
        .def("decode", decode_batch);
}

} // namespace gr::pim::bindings
