// SPDX-License-Identifier: GPL-3.0-or-later
// Timing and CFO from the preamble: the fractional CFO, then the integer CFO, then the timing.
#include "sync/estimators.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::pim::detail
{
namespace
{

// A residual CFO of e leaks (pi e)^2 / 3 of each carrier into the others, which is -15 dB at this
// one. Past it the preamble is transformed again. Set by judgement.
constexpr double most_residual_cfo = 0.1;

/// From -1/2 to 1/2.
double wrapped(double cycles)
{
    return cycles - std::round(cycles);
}

} // namespace

preamble_pattern::preamble_pattern(const numerology& shape, const std::vector<sample>& preamble,
                                   std::vector<int> hypotheses)
    : integer_cfos(std::move(hypotheses)), delay_weights(timing_weights(shape))
{
    std::sort(integer_cfos.begin(), integer_cfos.end());
    if (preamble.size() != shape.carriers || integer_cfos.empty() ||
        std::max(-int64_t(integer_cfos.front()), int64_t(integer_cfos.back())) >
            int64_t(shape.fft_length))
        throw std::invalid_argument(
            "a preamble needs a value for each carrier, and an integer CFO");
    const std::vector<float> zeros((shape.carriers + 2 * shape.gap + 8) / 8 * 8);
    differential = tapered = {zeros, zeros};
    const double edge = double(shape.frequency(shape.carriers - 1) + 1);
    for (size_t k = 0; k < shape.carriers; k++) {
        const auto put = [&](split_vector& row, sample value) {
            const auto at = size_t(shape.frequency(k) - shape.frequency(0));
            row.real[at] = value.real();
            row.imag[at] = value.imag();
        };
        if (k + 1 < shape.carriers && k + 1 != shape.below())
            put(differential, preamble[k] * std::conj(preamble[k + 1]));
        // A taper keeps the sidelobes of a strong path from looking like echoes.
        put(tapered, float(std::cos(M_PI / 2 * double(shape.frequency(k)) / edge)) * preamble[k]);
    }
}

std::optional<sync_estimate> synchronize(const numerology& shape, const preamble_pattern& pattern,
                                         stream_view stream, ptrdiff_t start, double coarse_cfo)
{
    const auto length = ptrdiff_t(shape.fft_length), prefix = ptrdiff_t(shape.prefix);
    thread_local scratch<float> spectra_storage, band_storage;

    auto heard =
        observe_preamble(shape, pattern, stream, start + prefix, coarse_cfo, spectra_storage);
    auto fractional = estimate_fractional_cfo(heard);
    if (std::abs(wrapped(fractional.cfo - coarse_cfo)) > most_residual_cfo) {
        coarse_cfo = fractional.cfo;
        heard =
            observe_preamble(shape, pattern, stream, start + prefix, coarse_cfo, spectra_storage);
        fractional = estimate_fractional_cfo(heard);
    }

    const preamble_band band = add_periods(shape, pattern, heard, fractional, band_storage);
    const std::optional<int> integer_cfo = estimate_integer_cfo(pattern, band);
    if (!integer_cfo)
        return std::nullopt;
    double cfo = *integer_cfo + coarse_cfo + wrapped(fractional.cfo - coarse_cfo);

    // The window began a prefix before the first period, and is to begin half of one before it.
    const ptrdiff_t delay = estimate_delay(shape, pattern, band, *integer_cfo);
    const ptrdiff_t late = (delay - prefix + length / 2) % length - length / 2;
    start += late - prefix / 2;
    if (std::abs(late) > prefix / 2) { // then the window held more than the preamble
        heard = observe_preamble(shape, pattern, stream, start + 2 * prefix, cfo, spectra_storage);
        fractional = estimate_fractional_cfo(heard);
        cfo += wrapped(fractional.cfo - cfo);
    }
    return sync_estimate{start, cfo, std::move(heard.dc), std::move(fractional.weights)};
}

} // namespace gr::pim::detail
