// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include <gnuradio/pim/detail/acquisition.h>
#include <gnuradio/pim/detail/demapping.h>
#include <gnuradio/pim/detail/ldpc.h>
#include <gnuradio/pim/detail/monitor.h>
#include <gnuradio/pim/detail/search.h>
#include <gnuradio/pim/detail/synthesis.h>
#include <gnuradio/pim/repetition.h>

#include <numeric>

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

/// One that starts on a cache line, so that no vector of it lies across two. NumPy's own need not.
py::array aligned_array(const std::vector<size_t>& shape, float*& data)
{
    constexpr size_t line = 64;
    const size_t size = std::accumulate(shape.begin(), shape.end(), size_t(1), std::multiplies());
    py::array_t<float> room(py::ssize_t(size + line / sizeof(float)));
    data = room.mutable_data() + -uintptr_t(room.data()) % line / sizeof(float);
    return py::array_t<float>(shape, data, room);
}

stream_view stream_of(const array<sample>& received, double cfo = 0)
{
    if (!std::isfinite(cfo))
        throw py::value_error("the CFO must be finite");
    if (expect_shape(received, "received", {any, any}); axis(received, 1) == 0)
        throw py::value_error("the samples must have an antenna");
    return {received.data(), axis(received, 0), axis(received, 1)};
}

py::array repetition(const array<sample>& received, uint32_t lag, uint32_t block)
{
    const stream_view stream = stream_of(received);
    const size_t reach = size_t(lag) + difference_lag;
    const size_t blocks = block && stream.length > reach ? (stream.length - reach) / block : 0;
    auto sums = make_array<float>({3, blocks, stream.antennas});
    released([&, out = sums.mutable_data()] {
        repetition_by_antenna(stream.data, stream.antennas, lag, block, blocks, out);
    });
    return sums;
}

/// Each peak's sample, where the sums begin at `first` and a block has `step` samples.
py::list peaks(const array<float>& sums, int64_t first, int32_t step, uint32_t window,
               float together, float alone)
{
    expect_shape(sums, "sums", {3, any, any});
    const std::vector<peak> all = released([&] {
        return find_peaks(sums.data(), axis(sums, 2), axis(sums, 1), {window, together, alone});
    });
    py::list found;
    for (const peak& each : all)
        found.append(
            py::make_tuple(first + int64_t(each.block) * step, each.strength, each.fractional_cfo));
    return found;
}

/// Of `count` probes that are `distance` apart, those whose colour is over the threshold.
std::vector<size_t> coloured(const array<sample>& received, uint32_t distance, uint32_t count,
                             float threshold)
{
    const stream_view stream = stream_of(received);
    std::vector<size_t> found;
    for (size_t i = 0; i < count; i++)
        if (colour(stream, ptrdiff_t(i * distance)) > threshold)
            found.push_back(i);
    return found;
}

std::vector<size_t> onsets(const array<float>& energies, float ratio)
{
    const size_t blocks = expect_shape(energies, "energies", {any, any});
    return find_onsets(energies.data(), axis(energies, 1), blocks, ratio);
}

/// What a receiver does with one profile's samples.
struct ofdm {
    ofdm(size_t fft_length, size_t prefix, size_t gap, const array<sample>& preamble,
         std::vector<int> integer_cfos, std::vector<header_code> header_codes)
        : shape(fft_length, prefix, size_t(preamble.size()), gap),
          pattern(shape, to_vector(preamble), std::move(integer_cfos)),
          codes(std::move(header_codes))
    {
    }

    py::object find_sync(const array<sample>& received, int32_t start, double coarse_cfo) const
    {
        const stream_view stream = stream_of(received, coarse_cfo);
        const auto found =
            released([&] { return synchronize(shape, pattern, stream, start, coarse_cfo); });
        if (!found)
            return py::none();
        return py::make_tuple(found->start, found->cfo, from_vector(found->dc),
                              from_vector(found->weights));
    }

    py::object find_header(const array<sample>& received, double cfo, const array<sample>& dc,
                           const array<float>& weights) const
    {
        const stream_view stream = stream_of(received, cfo);
        expect_shape(dc, "dc", {stream.antennas});
        expect_shape(weights, "weights", {stream.antennas});
        const sync_estimate sync{0, cfo, to_vector(dc), to_vector(weights)};
        const auto found = released([&] { return read_header(shape, codes, stream, sync); });
        if (!found)
            return py::none();
        return py::make_tuple(found->code, found->value, found->mirrored,
                              from_vector(found->powers.signal), from_vector(found->powers.noise),
                              from_vector(found->selection.gains), found->selection.antennas,
                              found->snr, found->selection.best_snr, found->powers.correlation,
                              found->score);
    }

    py::tuple residual(const array<sample>& received, double cfo, const array<sample>& dc,
                       const array<float>& gains) const
    {
        const stream_view stream = stream_of(received, cfo);
        expect_shape(dc, "dc", {stream.antennas});
        expect_shape(gains, "gains", {stream.antennas});
        const auto [first, highest] = prefix_residual(shape, stream, cfo, dc.data(), gains.data());
        return py::make_tuple(first, highest);
    }

    py::tuple measure(const array<float>& planes, const array<float>& sent, double cfo) const
    {
        const size_t symbols = expect_shape(planes, "planes", {any, any, 2, shape.carriers});
        expect_shape(sent, "sent", {symbols, shape.carriers});
        const antenna_powers found = released([&] {
            return measure_powers(shape, {planes.data(), sent.data(), symbols, axis(planes, 1)},
                                  cfo);
        });
        return py::make_tuple(from_vector(found.signal), from_vector(found.noise));
    }

    /// The carriers of all whole symbols, as planes, as powers, or as both.
    template <bool Planes, bool Powers>
    py::object demodulate(const array<sample>& received, double cfo, const array<sample>& dc,
                          bool mirrored, const array<float>& gains, float ceiling) const
    {
        const stream_view stream = stream_of(received, cfo);
        expect_shape(dc, "dc", {stream.antennas});
        expect_shape(gains, "gains", {stream.antennas});
        const size_t symbols = stream.length / shape.symbol_length();
        const windows in{stream,   ptrdiff_t(shape.prefix), symbols, shape.symbol_length(), cfo,
                         dc.data()};
        const choice wanted{mirrored ? shape.mirrored : shape.upright, gains.data(), ceiling,
                            mirrored};
        py::object planes, powers;
        float *to_planes = nullptr, *to_powers = nullptr;
        if (Planes)
            planes = aligned_array({symbols, stream.antennas, 2, shape.carriers}, to_planes);
        if (Powers)
            powers = aligned_array({symbols, shape.carriers}, to_powers);
        released([&] {
            if (Planes)
                transform_to_planes(shape.plan, in, wanted, to_planes, to_powers);
            else
                transform_to_powers(shape.plan, in, wanted, to_powers);
        });
        return Planes && Powers ? py::make_tuple(planes, powers) : Planes ? planes : powers;
    }

    numerology shape;
    preamble_pattern pattern;
    std::vector<header_code> codes;
};

/// `lead`, and then the symbols.
py::array synthesised(const numerology& shape, const array<sample>& lead,
                      const array<uint8_t>& levels, const array<float>& amplitudes,
                      const array<sample>& rotations, const array<sample>& phases, float limit)
{
    const size_t symbols = expect_shape(levels, "levels", {any, shape.carriers});
    const size_t before = expect_shape(lead, "lead", {any});
    const size_t tries = expect_shape(phases, "phases", {any, shape.carriers});
    if (expect_shape(rotations, "rotations", {symbols}); tries == 0)
        throw py::value_error("there must be a set of phases");
    std::vector<float> table = to_vector(amplitudes);
    table.resize(256);
    auto burst = make_array<sample>({before + symbols * shape.symbol_length()});
    released([&, out = burst.mutable_data()] {
        synthesise(shape,
                   {levels.data(), table.data(), rotations.data(), symbols, phases.data(), tries},
                   limit, std::copy_n(lead.data(), before, out));
    });
    return burst;
}

template <bool Across>
py::array combined(const array<float>& planes, uint32_t reach)
{
    const size_t symbols = expect_shape(planes, "planes", {any, any, 2, any});
    auto energies = make_array<float>({symbols, axis(planes, 3)});
    released([&, out = energies.mutable_data()] {
        blind_mrc(planes.data(), symbols, axis(planes, 1), axis(planes, 3), reach, Across, out);
    });
    return energies;
}

float doppler_of(const array<float>& energies, uint32_t first)
{
    const size_t rows = expect_shape(energies, "energies", {any, any}),
                 carriers = axis(energies, 1);
    const size_t skipped = std::min<size_t>(first, rows);
    return released([&] {
        return doppler_shift(energies.data() + skipped * carriers, rows - skipped, carriers);
    });
}

py::tuple em_demapped(const array<float>& energies, const array<float>& known,
                      const array<float>& priors, const array<float>& levels, float dimensions,
                      float forgetting, uint32_t width, uint32_t iterations)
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
    const float entropy = released([&, out = costs.mutable_data()] {
        return em_costs(burst, to_vector(levels), {forgetting, width}, iterations, out);
    });
    return py::make_tuple(costs, entropy);
}

py::array gaussian_demapped(const array<float>& energies, const array<float>& known,
                            const array<float>& expected, const array<float>& levels,
                            float dimensions, uint32_t width)
{
    const size_t rows = expect_shape(energies, "energies", {any, any}),
                 carriers = axis(energies, 1);
    const size_t known_rows = std::min(expect_shape(known, "known", {any, carriers}), rows);
    expect_shape(expected, "expected", {carriers});
    const observations burst{energies.data(), known.data(),      nullptr,  0,
                             known_rows,      rows - known_rows, carriers, dimensions};
    auto costs = make_array<float>({burst.symbols, size_t(levels.size()), carriers});
    released([&, out = costs.mutable_data()] {
        gaussian_costs(burst, expected.data(), to_vector(levels), width, out);
    });
    return costs;
}

py::tuple decided(const array<float>& llrs, const array<float>& before,
                  const array<int32_t>& places, size_t levels)
{
    const size_t bits = expect_shape(llrs, "llrs", {label_bits(levels), any});
    expect_shape(before, "before", {bits, axis(llrs, 1)});
    auto found = make_array<uint8_t>({expect_shape(places, "places", {any, any}), axis(places, 1)});
    const label_summary summary = released([&, out = found.mutable_data()] {
        return decide_labels(llrs.data(), before.data(), axis(llrs, 1), places.data(),
                             size_t(places.size()), levels, out);
    });
    return py::make_tuple(found, summary.changed, summary.least);
}

py::array llrs_of_labels(const array<float>& costs, const std::optional<array<float>>& priors)
{
    const size_t symbols = expect_shape(costs, "costs", {any, any, any});
    const size_t levels = axis(costs, 1), carriers = axis(costs, 2);
    if (priors)
        expect_shape(*priors, "priors", {symbols, levels, carriers});
    auto found = make_array<float>({label_bits(levels), symbols * carriers});
    released([&, out = found.mutable_data()] {
        label_llrs(costs.data(), priors ? priors->data() : nullptr, symbols, levels, carriers, out);
    });
    return found;
}

ldpc_code make_code(const array<int32_t>& edges, size_t lifting, const array<int32_t>& places,
                    uint32_t count)
{
    std::vector<ldpc_code::edge> listed(expect_shape(edges, "edges", {any, 3}));
    const int32_t* from = edges.data();
    for (auto& each : listed)
        each = {*from++, *from++, *from++};
    return {std::move(listed), lifting, to_vector(places), count};
}

py::array parity_of(const ldpc_code& code, const array<uint8_t>& information, uint32_t core)
{
    const size_t size = code.information_bits();
    const size_t blocks = expect_shape(information, "information", {any, size});
    auto parity = make_array<uint8_t>({blocks, code.parity_bits()});
    released([&, out = parity.mutable_data()] {
        for (size_t block = 0; block < blocks; block++)
            code.encode(information.data() + block * size, core, out + block * code.parity_bits());
    });
    return parity;
}

py::array_t<uint8_t> levels_of(const ldpc_code& code, const array<uint8_t>& codewords,
                               const array<int32_t>& payload, const array<int32_t>& parity,
                               const array<int32_t>& sources, const array<uint8_t>& parity_levels,
                               uint32_t core)
{
    const size_t count = expect_shape(payload, "payload", {any, any}) * axis(payload, 1);
    expect_shape(codewords, "codewords", {axis(payload, 0), axis(payload, 1)});
    const size_t bits = expect_shape(sources, "sources", {any, size_t(parity.size())});
    if (bits > 8)
        throw py::value_error("a label has up to 8 bits");
    expect_shape(parity_levels, "parity_levels", {size_t(1) << bits});
    const carrier_places places{payload.data(),        parity.data(),  count,
                                size_t(parity.size()), sources.data(), bits,
                                parity_levels.data()};
    auto levels = make_array<uint8_t>({count + places.parity_count});
    released([&, out = levels.mutable_data()] {
        encode_levels(code, core, places, codewords.data(), out);
    });
    return levels;
}

py::tuple decode(const ldpc_code& code, const array<float>& given, uint32_t most_iterations)
{
    auto found = make_array<float>({expect_shape(given, "llrs", {any, any}), axis(given, 1)});
    if (size_t(given.size()) != code.count())
        throw py::value_error("the LLRs are not as many as the code has");
    const bool held = released([&, out = found.mutable_data()] {
        return code.decode(given.data(), most_iterations, out);
    });
    return py::make_tuple(found, held);
}

} // namespace

void bind_link(py::module_& m)
{
    m.def("repetition_by_antenna", repetition);
    m.def("find_peaks", peaks);
    m.def("coloured_probes", coloured);
    m.def("find_onsets", onsets);
    py::class_<ofdm>(m, "Ofdm")
        .def(py::init<size_t, size_t, size_t, const array<sample>&, std::vector<int>,
                      std::vector<header_code>>())
        .def("synchronize", &ofdm::find_sync)
        .def("header", &ofdm::find_header)
        .def("prefix_residual", &ofdm::residual)
        .def("measure", &ofdm::measure)
        .def("planes", &ofdm::demodulate<true, false>)
        .def("powers", &ofdm::demodulate<false, true>)
        .def("planes_and_powers", &ofdm::demodulate<true, true>);
    py::class_<numerology>(m, "Synthesis")
        .def(py::init<size_t, size_t, size_t, size_t>())
        .def("burst", synthesised);
    m.def("gaussian_costs", gaussian_demapped);
    m.def("decide_labels", decided);
    m.def("blind_mrc", combined<false>);
    m.def("blind_mrc_across", combined<true>);
    m.def("doppler_shift", doppler_of);
    m.def("em_costs", em_demapped);
    m.def("label_llrs", llrs_of_labels);
    py::class_<ldpc_code>(m, "Ldpc")
        .def(py::init(&make_code))
        .def("encode", parity_of)
        .def("levels", levels_of)
        .def("decode", decode);
}

} // namespace gr::pim::bindings
