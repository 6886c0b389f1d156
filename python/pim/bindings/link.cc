// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include <gnuradio/pim/detail/acquisition.h>
#include <gnuradio/pim/detail/costs.h>
#include <gnuradio/pim/detail/ldpc.h>
#include <gnuradio/pim/detail/search.h>
#include <gnuradio/pim/repetition.h>

namespace gr::pim::bindings
{
namespace
{

using namespace detail;

size_t axis(const py::array& a, py::ssize_t index)
{
    return size_t(a.shape(index));
}

template <class Work>
auto released(Work work)
{
    py::gil_scoped_release release;
    return work();
}

template <class T>
py::array from_vector(const std::vector<T>& values)
{
    return py::array_t<T>(py::ssize_t(values.size()), values.data());
}

stream_view stream_of(const array<sample>& received, double offset = 0)
{
    if (!std::isfinite(offset))
        throw py::value_error("the offset must be finite");
    return {received.data(), expect_shape(received, "received", {any, any}), axis(received, 1)};
}

py::array repetition(const array<sample>& received, uint32_t lag, uint32_t block)
{
    const stream_view stream = stream_of(received);
    const size_t reach = size_t(lag) + difference_lag;
    const size_t blocks = block && stream.length > reach ? (stream.length - reach) / block : 0;
    auto sums = make_array<float>({3, stream.antennas, blocks});
    released([&, out = sums.mutable_data()] {
        repetition_by_antenna(stream.data, stream.antennas, lag, block, blocks, out);
    });
    return std::move(sums);
}

py::list peaks(const array<float>& sums, uint32_t window, uint32_t lookback, float together,
               float alone)
{
    expect_shape(sums, "sums", {3, any, any});
    py::list found;
    for (const peak& each : released([&] {
             return find_peaks(sums.data(), axis(sums, 1), axis(sums, 2),
                               {window, lookback, together, alone});
         }))
        found.append(py::make_tuple(each.block, each.strength, each.fraction));
    return found;
}

/// What a receiver does with one profile's samples.
struct ofdm {
    numerology shape;
    locker finder;
    std::vector<header_code> codes;

    py::object find_lock(const array<sample>& received, int32_t start, double fraction) const
    {
        const stream_view stream = stream_of(received, fraction);
        const auto found = released([&] { return finder.find(stream, start, fraction); });
        if (!found)
            return py::none();
        return py::make_tuple(found->start, found->offset, from_vector(found->dc),
                              from_vector(found->weights));
    }

    py::object find_header(const array<sample>& received, double offset, const array<sample>& dc,
                           const array<float>& weights) const
    {
        const stream_view stream = stream_of(received, offset);
        expect_shape(dc, "dc", {stream.antennas});
        expect_shape(weights, "weights", {stream.antennas});
        const lock where{0, offset, to_vector(dc), to_vector(weights)};
        const auto found = released([&] { return read_header(shape, codes, stream, where); });
        if (!found)
            return py::none();
        return py::make_tuple(found->code, found->value, found->mirrored,
                              from_vector(found->signal), from_vector(found->noise));
    }

    py::array planes(const array<sample>& received, uint32_t symbols, double offset,
                     const array<sample>& dc, bool mirrored, const array<float>& gains,
                     const array<float>& ceilings) const
    {
        const stream_view stream = stream_of(received, offset);
        stream.at(0, symbols * shape.symbol_length());
        expect_shape(dc, "dc", {stream.antennas});
        expect_shape(gains, "gains", {stream.antennas});
        expect_shape(ceilings, "ceilings", {stream.antennas});
        auto found = make_array<float>({symbols, stream.antennas, 2, shape.carriers});
        released([&, out = found.mutable_data()] {
            demodulate(shape, stream, symbols, {offset, dc.data()}, mirrored, gains.data(),
                       ceilings.data(), out);
        });
        return std::move(found);
    }
};

ofdm make_ofdm(size_t fft_length, size_t prefix, size_t gap, const array<sample>& preamble,
               std::vector<int> offsets, std::vector<header_code> codes)
{
    const numerology shape(fft_length, prefix, size_t(preamble.size()), gap);
    return {shape, locker(shape, to_vector(preamble), std::move(offsets)), std::move(codes)};
}

py::array combined(const array<float>& planes, uint32_t reach)
{
    const size_t symbols = expect_shape(planes, "planes", {any, any, 2, any});
    auto energies = make_array<float>({symbols, axis(planes, 3)});
    released([&, out = energies.mutable_data()] {
        combine(planes.data(), symbols, axis(planes, 1), axis(planes, 3), reach, out);
    });
    return std::move(energies);
}

py::tuple calibrated(const array<float>& energies, const array<float>& known,
                     const array<float>& priors, const array<float>& levels, float dimensions,
                     float keep, uint32_t width, uint32_t rounds)
{
    const size_t rows = expect_shape(energies, "energies", {any, any}),
                 carriers = axis(energies, 1);
    const size_t known_rows = expect_shape(known, "known", {any, carriers});
    const size_t symbols = rows - std::min(rows, known_rows), count = size_t(levels.size());
    const bool shared = priors.ndim() == 3 && priors.shape(0) == 1;
    expect_shape(priors, "priors", {shared ? 1 : symbols, count, carriers});
    const observations burst{
        energies.data(), known.data(), priors.data(), shared ? 0 : count * carriers,
        known_rows,      symbols,      carriers,      dimensions};
    auto costs = make_array<float>({symbols, count, carriers});
    const float doubt = released([&, out = costs.mutable_data()] {
        return calibrate(burst, to_vector(levels), {keep, width, rounds}, out);
    });
    return py::make_tuple(costs, doubt);
}

py::array ratios(const array<float>& costs, const array<float>& priors)
{
    const size_t symbols = expect_shape(costs, "costs", {any, any, any});
    const size_t levels = axis(costs, 1), carriers = axis(costs, 2);
    expect_shape(priors, "priors", {symbols, levels, carriers});
    auto found = make_array<float>({label_bits(levels), symbols * carriers});
    released([&, out = found.mutable_data()] {
        label_ratios(costs.data(), priors.data(), symbols, levels, carriers, out);
    });
    return std::move(found);
}

ldpc_code make_code(const array<int32_t>& edges, size_t lifting)
{
    std::vector<ldpc_code::edge> listed(expect_shape(edges, "edges", {any, 3}));
    const int32_t* from = edges.data();
    for (auto& each : listed)
        each = {*from++, *from++, *from++};
    return {std::move(listed), lifting};
}

py::tuple decode(const ldpc_code& code, const array<float>& given, const array<int32_t>& places,
                 uint32_t most_iterations)
{
    const size_t blocks = expect_shape(places, "places", {any, code.length()});
    auto found = make_array<float>({expect_shape(given, "ratios", {any, any}), axis(given, 1)});
    const bool held = released([&, out = found.mutable_data()] {
        int32_t highest = -1;
        for (const int32_t *place = places.data(), *end = place + places.size(); place < end;
             place++)
            highest = std::max(highest, *place);
        if (highest >= given.size())
            throw std::invalid_argument("a place lies past the ratios");
        std::copy_n(given.data(), given.size(), out);
        bool all = true;
        for (size_t block = 0; block < blocks; block++)
            all &= code.decode(places.data() + block * code.length(), out, most_iterations);
        return all;
    });
    return py::make_tuple(found, held);
}

} // namespace

void bind_link(py::module_& m)
{
    m.def("repetition_by_antenna", repetition);
    m.def("find_peaks", peaks);
    py::class_<ofdm>(m, "Ofdm")
        .def(py::init(&make_ofdm))
        .def("lock", &ofdm::find_lock)
        .def("header", &ofdm::find_header)
        .def("demodulate", &ofdm::planes);
    m.def("combine", combined);
    m.def("calibrate", calibrated);
    m.def("label_ratios", ratios);
    py::class_<ldpc_code>(m, "Ldpc").def(py::init(&make_code)).def("decode", decode);
}

} // namespace gr::pim::bindings
