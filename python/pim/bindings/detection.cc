// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include <gnuradio/pim/detail/coarse.h>
#include <gnuradio/pim/detail/covariance.h>
#include <gnuradio/pim/detail/kalman.h>
#include <gnuradio/pim/detection.h>
#include <gnuradio/pim/learnt.h>
#include <gnuradio/pim/marginals.h>

namespace gr::pim::bindings
{
namespace
{

projection make_projection(size_t subcarriers, const array<float>& gains, bool fold,
                           const array<sample>& bases, const array<float>& weights)
{
    auto matrices = to_matrices(bases, "bases");
    const size_t modes = size_t(bases.shape(1));
    expect_shape(weights, "weights", {matrices.size(), any, modes + 2});
    const size_t forms = size_t(weights.shape(1));
    std::vector<form_weights> packed;
    for (size_t i = 0; i < matrices.size(); i++)
        packed.emplace_back(weights.data() + i * forms * (modes + 2), forms, modes);
    return {subcarriers, to_vector(gains), fold, std::move(matrices), std::move(packed)};
}

coarse_projection make_coarse(size_t subcarriers, const array<float>& gains, bool fold,
                              const array<sample>& basis, const array<float>& weights)
{
    const size_t modes = expect_shape(basis, "basis", {any, expect_shape(gains, "gains", {any})});
    const size_t forms = expect_shape(weights, "weights", {any, modes + 2});
    return {subcarriers, to_vector(gains), fold, basis.data(), {weights.data(), forms, modes}};
}

recursion make_recursion(size_t subcarriers, const array<float>& gains, const array<float>& steps,
                         const array<float>& feedback, const array<float>& weights,
                         const array<float>& constants)
{
    return {subcarriers,         to_vector(gains),   to_vector(steps),
            to_vector(feedback), to_vector(weights), to_vector(constants)};
}

size_t count_codewords(const front_end& front, const array<sample>& received)
{
    return expect_shape(received, "received", {any, front.subcarriers(), front.antennas()});
}

py::array apply(const front_end& self, const array<sample>& received)
{
    const size_t codewords = count_codewords(self, received);
    auto forms = make_array<float>({self.forms(), codewords, self.subcarriers()});
    {
        py::gil_scoped_release release;
        self.apply(received.data(), codewords, forms.mutable_data(),
                   codewords * self.subcarriers());
    }
    return forms;
}

/// Runs decide(decisions) without the GIL. Arrays that were not asked for come back empty.
template <class Decide>
py::tuple collect(size_t codewords, size_t length, bool reliability, bool metrics, Decide decide)
{
    auto levels = make_array<uint8_t>({codewords, length});
    auto margins = make_array<float>({reliability ? codewords : 0});
    auto sorted = make_array<float>({metrics ? codewords : 0, length});
    std::fill_n(sorted.mutable_data(), sorted.size(), 0.0f);
    {
        py::gil_scoped_release release;
        decide(decisions{levels.mutable_data(), reliability ? margins.mutable_data() : nullptr,
                         metrics ? sorted.mutable_data() : nullptr});
    }
    return py::make_tuple(levels, margins, sorted);
}

py::tuple decide(const decider& self, const array<float>& forms, bool reliability)
{
    expect_shape(forms, "forms", {self.forms(), any, self.length()});
    const size_t codewords = size_t(forms.shape(1));
    return collect(codewords, self.length(), reliability, false, [&](decisions out) {
        self.decide({forms.data(), codewords * self.length()}, codewords, out);
    });
}

py::tuple detect_batch(const front_end& front, const decider& back, const array<sample>& received,
                       size_t threads, bool reliability, bool metrics, const front_end* screen)
{
    const size_t codewords = count_codewords(front, received);
    return collect(codewords, back.length(), reliability, metrics, [&](decisions out) {
        detect(front, back, received.data(), codewords, out, threads, screen);
    });
}

py::array marginals(std::vector<size_t> counts, const array<float>& weights)
{
    const partition code(std::move(counts));
    const size_t codewords = expect_shape(weights, "weights", {any, code.length(), code.levels()});
    auto chances = make_array<float>({codewords, code.length(), code.levels()});
    {
        py::gil_scoped_release release;
        trellis_marginals(code, weights.data(), codewords, chances.mutable_data());
    }
    return chances;
}

py::array costs_of_steps(const array<float>& estimates, const array<float>& slopes,
                         const array<float>& thresholds, const array<float>& weights, float offset,
                         float least)
{
    const size_t length = expect_shape(weights, "weights", {any});
    const size_t steps = expect_shape(slopes, "slopes", {any, length});
    if (steps == 0)
        throw py::value_error("slopes must have a row for each step");
    expect_shape(thresholds, "thresholds", {steps, length});
    expect_shape(estimates, "estimates", {steps, any, length});
    const size_t codewords = size_t(estimates.shape(1));
    auto costs = make_array<float>({steps + 1, codewords, length});
    step_costs({steps, length, slopes.data(), thresholds.data(), weights.data(), offset, least},
               estimates.data(), codewords, costs.mutable_data());
    return costs;
}

py::array signs_of(const array<float>& powers, const array<float>& pattern)
{
    const size_t length = expect_shape(pattern, "pattern", {any});
    expect_shape(powers, "powers", {2, any, length});
    const size_t codewords = size_t(powers.shape(1));
    auto signs = make_array<float>({3, codewords});
    codeword_signs(powers.data(), codewords, length, pattern.data(), signs.mutable_data());
    return signs;
}

py::array covariance_of(const array<sample>& rows)
{
    const size_t count = expect_shape(rows, "rows", {any, any}), antennas = size_t(rows.shape(1));
    if (!rows.size())
        throw py::value_error("rows must hold a sample");
    auto covariance = make_array<std::complex<double>>({antennas, antennas});
    {
        py::gil_scoped_release release;
        sample_covariance(rows.data(), count, antennas, covariance.mutable_data());
    }
    return covariance;
}

kalman_model make_kalman(std::vector<size_t> counts, const array<float>& amplitudes,
                         const array<float>& gains, const array<sample>& modes,
                         const array<float>& powers, const array<float>& renewals, float switching,
                         float gate, float tolerance)
{
    const partition code(std::move(counts));
    const size_t antennas = expect_shape(gains, "gains", {any});
    const size_t rows = expect_shape(modes, "modes", {any, antennas});
    expect_shape(amplitudes, "amplitudes", {code.levels()});
    expect_shape(powers, "powers", {expect_shape(renewals, "renewals", {any}), rows});
    if (!modes.size() || !powers.size())
        throw py::value_error("there must be an antenna, a mode and a filter");
    return {code,
            to_vector(amplitudes),
            to_vector(gains),
            {modes.data(), rows, antennas},
            to_vector(powers),
            to_vector(renewals),
            switching,
            gate,
            tolerance};
}

/// Returns the costs, the estimates and the levels. Learning updates the state in place.
py::tuple track(const kalman_model& self,
                const std::tuple<py::array, py::array, py::array, py::array>& parts,
                const array<sample>& received, bool learn)
{
    const auto& [means, variances, weights, scale] = parts;
    const size_t length = self.counts.length(), filters = self.renewals.size();
    const size_t codewords = expect_shape(received, "received", {any, length, self.gains.size()});
    const std::vector<size_t> shape{filters, length, self.modes.rows};
    const kalman_state state{output_array<sample>(means, shape).mutable_data(),
                             output_array<float>(variances, shape).mutable_data(),
                             output_array<float>(weights, {filters, length}).mutable_data(),
                             output_array<float>(scale, {1}).mutable_data()};
    auto costs = make_array<float>({self.counts.levels(), codewords, length});
    auto estimates = make_array<float>({learn ? codewords : 0, length});
    auto levels = make_array<uint8_t>({codewords, length});
    {
        py::gil_scoped_release release;
        kalman_track(self, state, received.data(), codewords, learn,
                     {costs.mutable_data(), estimates.mutable_data(), levels.mutable_data()});
    }
    return py::make_tuple(costs, estimates, levels);
}

} // namespace

void bind_detection(py::module_& m)
{
    py::class_<front_end>(m, "FrontEnd").def("apply", apply);
    py::class_<projection, front_end>(m, "Projection").def(py::init(&make_projection));
    py::class_<coarse_projection, front_end>(m, "CoarseProjection").def(py::init(&make_coarse));
    py::class_<recursion, front_end>(m, "Recursion").def(py::init(&make_recursion));
    py::class_<kalman_model>(m, "KalmanBank").def(py::init(&make_kalman)).def("track", track);
    py::enum_<rule>(m, "Rule")
        .value("assignment", rule::assignment)
        .value("viterbi", rule::viterbi)
        .value("sort", rule::sort)
        .value("sort_twice", rule::sort_twice);
    py::class_<decider>(m, "Decider")
        .def(py::init([](std::vector<size_t> counts, rule how, std::vector<float> slopes) {
            return decider(partition(counts), how, slopes);
        }))
        .def("decide", decide, "forms"_a, "reliability"_a = false);
    m.def("detect", detect_batch, "front"_a, "back"_a, "received"_a, "threads"_a, "reliability"_a,
          "metrics"_a, "screen"_a = py::none());
    m.def("step_costs", costs_of_steps);
    m.def("codeword_signs", signs_of);
    m.def("sample_covariance", covariance_of);
    m.def("trellis_marginals", marginals);
}

} // namespace gr::pim::bindings
