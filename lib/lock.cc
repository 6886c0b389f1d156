// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/acquisition.h>

#include "scratch.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::pim::detail
{
namespace
{

// Fading seldom lifts a bin this far over the median carrier, so past it a tone is suspected.
constexpr float tone_limit = 4;
// Of the energy, what the ratios of neighbouring carriers must match; chance gives 0.1 at 96.
constexpr float least_match = 0.2f;
// A guess at the offset that is further out than this, in carriers, blurs the bins.
constexpr double blurring_offset = 0.1;

double wrapped(double turns)
{
    return turns - std::round(turns);
}

sample times(sample a, sample b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

} // namespace

/// The spectra of a preamble's two bodies, and how far each bin and antenna is to be trusted.
struct locker::bodies {
    bodies(const numerology& shape, stream_view stream, ptrdiff_t first, double offset)
        : length(shape.fft_length), antennas(stream.antennas), dc(antennas), weights(antennas),
          trust(length)
    {
        const sample* window = stream.at(first, 2 * length);
        for (size_t t = 0; t < 2 * length; t++)
            for (size_t n = 0; n < antennas; n++)
                dc[n] += window[t * antennas + n];
        for (sample& sum : dc)
            sum /= float(2 * length);

        thread_local scratch<float> memory;
        early = memory.get(4 * antennas * length);
        late = early + 2 * antennas * length;
        whole_spectra(shape, stream, first, {offset, dc.data()}, early);
        whole_spectra(shape, stream, first + ptrdiff_t(length), {offset, dc.data()}, late);
        distrust_tones(shape.carriers);
        weigh_antennas();
    }

    /// Brings each antenna to unit power, and finds the bins that stand out.
    void distrust_tones(size_t carriers)
    {
        std::vector<float> powers(length), own(length);
        for (size_t n = 0; n < antennas; n++) {
            float *const a = early + 2 * n * length, *const b = late + 2 * n * length;
            for (size_t k = 0; k < length; k++)
                own[k] = a[k] * a[k] + a[length + k] * a[length + k] + b[k] * b[k] +
                         b[length + k] * b[length + k];
            const float mean = std::reduce(own.begin(), own.end()) / float(length);
            if (!(mean > 1e-30f && mean < 1e30f)) {
                std::fill_n(a, 2 * length, 0.0f);
                std::fill_n(b, 2 * length, 0.0f);
                continue;
            }
            const float scale = weights[n] = 1 / mean, root = std::sqrt(scale);
            for (size_t k = 0; k < length; k++)
                powers[k] += own[k] * scale;
            for (size_t i = 0; i < 2 * length; i++) {
                a[i] *= root;
                b[i] *= root;
            }
        }
        own = powers;
        const auto median = own.end() - ptrdiff_t(carriers / 2);
        std::nth_element(own.begin(), median, own.end());
        const float limit = tone_limit * *median;
        for (size_t k = 0; k < length; k++)
            trust[k] = powers[k] > limit ? limit / powers[k] : 1;
    }

    /// Weighs each antenna by its SNR, as far as its repeating shows that, and adds the bodies.
    void weigh_antennas()
    {
        std::vector<float> merits(antennas);
        sample turn = 0;
        for (size_t n = 0; n < antennas; n++) {
            const float *a = early + 2 * n * length, *b = late + 2 * n * length;
            float x = 0, y = 0, energy = 1e-20f;
            for (size_t k = 0, j = length; k < length; k++, j++) {
                const float weight = trust[k] * trust[k];
                x += weight * (a[k] * b[k] + a[j] * b[j]);
                y += weight * (a[k] * b[j] - a[j] * b[k]);
                energy += weight * (a[k] * a[k] + a[j] * a[j] + b[k] * b[k] + b[j] * b[j]) / 2;
            }
            const float correlation = std::hypot(x, y) / energy;
            merits[n] = correlation / (1.1f - correlation) / energy;
            weights[n] *= merits[n];
            turn += sample(x, y) * merits[n];
        }
        fraction = std::arg(turn) / (2 * M_PI);

        const sample back = std::polar(1.0f, -std::arg(turn));
        for (size_t n = 0; n < antennas; n++) {
            float *const a = early + 2 * n * length, *const b = late + 2 * n * length;
            const float root = std::sqrt(merits[n]);
            for (size_t k = 0, j = length; k < length; k++, j++) {
                const sample turned = times({b[k], b[j]}, back);
                a[k] = (a[k] + turned.real()) * root * trust[k];
                a[j] = (a[j] + turned.imag()) * root * trust[k];
            }
        }
    }

    /// The two bodies' weighted sum.
    sample operator()(size_t antenna, size_t bin) const
    {
        return {early[2 * antenna * length + bin], early[(2 * antenna + 1) * length + bin]};
    }

    size_t length, antennas;
    std::vector<sample> dc;
    std::vector<float> weights, trust;
    double fraction = 0; // of the offset
    float *early, *late; // the memory is that of the thread's latest instance
};

locker::locker(numerology shape, std::vector<sample> preamble, std::vector<int> offsets)
    : d_shape(shape), d_offsets(std::move(offsets)), d_steps(shape.carriers), d_matched(preamble)
{
    if (preamble.size() != shape.carriers || d_offsets.empty())
        throw std::invalid_argument("a locker needs a preamble for each carrier, and an offset");
    const double edge = double(shape.frequency(shape.carriers - 1) + 1);
    for (size_t k = 0; k < shape.carriers; k++) {
        if (k + 1 < shape.carriers && k + 1 != shape.below())
            d_steps[k] = preamble[k] * std::conj(preamble[k + 1]);
        // A taper keeps the sidelobes of a strong path from looking like echoes.
        const auto taper = float(std::cos(M_PI / 2 * double(shape.frequency(k)) / edge));
        d_matched[k] = taper * std::conj(preamble[k]);
    }
    // A path costs nothing inside the prefix but a slight pull to its middle, and outside it
    // interference that grows for the length of a prefix.
    const auto prefix = float(shape.prefix);
    const auto reach = ptrdiff_t(std::min(3 * shape.prefix / 2, shape.fft_length / 2 - 1));
    for (ptrdiff_t delay = -reach; delay <= reach; delay++) {
        const float far = float(std::abs(delay)) / prefix, near = std::min(far, 1.0f);
        d_merits.push_back(1.05f - std::clamp(far - 0.5f, 0.0f, 1.0f) - 0.05f * near * near);
    }
}

/// Neighbouring carriers see nearly the same channel, so their ratio is the preamble's.
std::optional<int> locker::whole_offset(const bodies& heard) const
{
    const size_t length = d_shape.fft_length;
    std::vector<sample> ratios(2 * length);
    std::vector<float> powers(length);
    for (size_t n = 0; n < heard.antennas; n++) {
        for (size_t k = 0; k + 1 < length; k++)
            ratios[k] += times(heard(n, k + 1), std::conj(heard(n, k)));
        ratios[length - 1] += times(heard(n, 0), std::conj(heard(n, length - 1)));
        for (size_t k = 0; k < length; k++)
            powers[k] += times(heard(n, k), std::conj(heard(n, k))).real();
    }
    std::copy_n(ratios.begin(), length, ratios.begin() + ptrdiff_t(length));

    float best = 0;
    int found = 0;
    for (const int offset : d_offsets) {
        const sample* lower = &ratios[d_shape.bin(d_shape.frequency(0) + offset)];
        const sample* upper = lower + 2 * d_shape.gap + 1;
        sample match = 0;
        for (size_t k = 0; k < d_shape.carriers; k++)
            match += times((k < d_shape.below() ? lower : upper)[k], d_steps[k]);
        if (const float size = std::abs(match); size > best) {
            best = size;
            found = offset;
        }
    }
    float energy = 0;
    for (size_t k = 0; k < d_shape.carriers; k++)
        energy += powers[d_shape.bin(d_shape.frequency(k) + found)];
    return best > least_match * energy ? std::optional(found) : std::nullopt;
}

/// The delay, modulo the FFT length, around which the paths fit the prefix best.
ptrdiff_t locker::delay(const bodies& heard, int whole) const
{
    const size_t length = d_shape.fft_length, reach = d_merits.size() / 2;
    std::vector<sample> response(length);
    std::vector<float> paths(2 * length), merits(length);
    for (size_t n = 0; n < heard.antennas; n++) {
        for (size_t k = 0; k < d_shape.carriers; k++) {
            const ptrdiff_t frequency = d_shape.frequency(k);
            response[d_shape.bin(frequency)] =
                times(heard(n, d_shape.bin(frequency + whole)), d_matched[k]);
        }
        add_inverse_powers(length, response.data(), 1, paths.data());
    }
    std::copy_n(paths.begin(), length, paths.begin() + ptrdiff_t(length));
    for (size_t i = 0; i < d_merits.size(); i++)
        for (size_t first = 0; first < length; first++)
            merits[first] += d_merits[i] * paths[first + i];
    return std::max_element(merits.begin(), merits.end()) - merits.begin() + ptrdiff_t(reach);
}

std::optional<lock> locker::find(stream_view stream, ptrdiff_t start, double fraction) const
{
    const auto length = ptrdiff_t(d_shape.fft_length), prefix = ptrdiff_t(d_shape.prefix);
    bodies heard(d_shape, stream, start + prefix, fraction);
    if (std::abs(wrapped(heard.fraction - fraction)) > blurring_offset)
        heard = bodies(d_shape, stream, start + prefix, fraction = heard.fraction);
    const std::optional<int> whole = whole_offset(heard);
    if (!whole)
        return std::nullopt;
    double offset = *whole + fraction + wrapped(heard.fraction - fraction);

    // The window began a prefix before the first body, and is to begin half of one before it.
    const ptrdiff_t late = (delay(heard, *whole) - prefix + length / 2) % length - length / 2;
    start += late - prefix / 2;
    heard = bodies(d_shape, stream, start + 2 * prefix, offset);
    offset += wrapped(heard.fraction - offset);
    return lock{start, offset, heard.dc, heard.weights};
}

} // namespace gr::pim::detail
