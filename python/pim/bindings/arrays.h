// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <string>

namespace gr::pim::bindings
{

namespace py = pybind11;
using namespace py::literals;

/// An argument that pybind11 copies into this type and C order if it is not so already.
template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast |
                                 py::detail::npy_api::NPY_ARRAY_ALIGNED_>;

inline constexpr size_t any = SIZE_MAX;

/// Raises ValueError unless the array has this shape, and returns the length of its first axis.
inline size_t expect_shape(const py::array& a, const char* name, std::vector<size_t> shape)
{
    bool fits = size_t(a.ndim()) == shape.size();
    for (size_t axis = 0; fits && axis < shape.size(); axis++)
        fits = shape[axis] == any || shape[axis] == size_t(a.shape(py::ssize_t(axis)));
    if (!fits) {
        std::string wanted;
        for (const size_t length : shape)
            wanted += ", " + (length == any ? "any" : std::to_string(length));
        throw py::value_error(std::string(name) + " must have shape (" + wanted.substr(2) + ")");
    }
    return size_t(a.shape(0));
}

template <class T>
py::array_t<T> make_array(std::vector<size_t> shape)
{
    return py::array_t<T>(shape);
}

/// The caller's array, to be written in place, or else a new one.
template <class T>
py::array_t<T> output_array(const std::optional<py::array>& given, std::vector<size_t> shape)
{
    if (!given)
        return make_array<T>(shape);
    expect_shape(*given, "out", shape);
    if (!py::isinstance<py::array_t<T, py::array::c_style>>(*given) || !given->writeable())
        throw py::value_error("out must be a writable, contiguous array of the result's type");
    return *given;
}

template <class T>
std::vector<T> to_vector(const array<T>& a)
{
    return {a.data(), a.data() + a.size()};
}

inline std::vector<complex_matrix> to_matrices(const array<sample>& stack, const char* name)
{
    const size_t count = expect_shape(stack, name, {any, any, any});
    const size_t rows = size_t(stack.shape(1)), columns = size_t(stack.shape(2));
    std::vector<complex_matrix> matrices;
    for (size_t i = 0; i < count; i++)
        matrices.emplace_back(stack.data() + i * rows * columns, rows, columns);
    return matrices;
}

void bind_ranking(py::module_& m);
void bind_detection(py::module_& m);
void bind_random(py::module_& m);
void bind_stream(py::module_& m);
void bind_link(py::module_& m);
void bind_coherent(py::module_& m);
void bind_interference(py::module_& m);

} // namespace gr::pim::bindings
