// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/acquisition.h>

#include "simd/scratch.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/synchronize.cc"
#include <hwy/foreach_target.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using namespace detail;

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

/// Of each antenna's `count` samples, which is a multiple of 4.
std::vector<sample> means(const sample* samples, size_t count, size_t antennas)
{
    const size_t width = 8 * antennas;
    const float* const parts = reinterpret_cast<const float*>(samples);
    std::vector<float> sums(width);
    for (size_t row = 0; row < count / 4; row++)
        for (size_t i = 0; i < width; i += lanes)
            store(load(&sums[i]) + load(parts + row * width + i), &sums[i]);
    std::vector<sample> found(antennas);
    for (size_t row = 0; row < 4; row++)
        for (size_t n = 0, i = 2 * row * antennas; n < antennas; n++, i += 2)
            found[n] += sample(sums[i], sums[i + 1]) / float(count);
    return found;
}

/// The spectra of a preamble's two bodies, and how far each bin and antenna is to be trusted.
class bodies
{
public:
    bodies(const numerology& shape, stream_view stream, ptrdiff_t first, double offset)
        : length(shape.fft_length), antennas(stream.antennas),
          dc(means(stream.at(first, 2 * length), 2 * length, antennas)), weights(antennas)
    {
        thread_local scratch<float> memory;
        d_early = memory.get((4 * antennas + 2) * length);
        d_late = d_early + 2 * antennas * length;
        d_trust = d_late + 2 * antennas * length;
        transform_to_planes(shape.plan, {stream, first, 2, length, offset, dc.data()},
                            {shape.plan.places}, d_early);
        distrust_tones(shape.carriers);
        weigh_antennas();
    }

    /// Makes each antenna's weighted sum of the two bodies: antennas x 2 x `span` bins, from
    /// `lowest` on and round the end.
    const float* sums(size_t lowest, size_t span) const
    {
        thread_local scratch<float> memory;
        float* const found = memory.get(2 * antennas * span);
        const numbers back = all(sample(std::polar(1.0, -2 * M_PI * fraction)));
        for (size_t n = 0; n < antennas; n++) {
            float* const sum = d_early + 2 * n * length;
            const floats root = all(std::sqrt(weights[n]));
            for (size_t k = 0; k < length; k += lanes)
                write(plus(early(n, k), late(n, k), back) * (root * load(d_trust + k)), sum + k,
                      length);
        }
        for (size_t row = 0; row < 2 * antennas; row++) {
            for (size_t done = 0, from = lowest; done < span; done += length - from, from = 0)
                std::copy_n(d_early + row * length + from, std::min(length - from, span - done),
                            found + row * span + done);
        }
        return found;
    }

    size_t length, antennas;
    std::vector<sample> dc;
    std::vector<float> weights;
    double fraction = 0; // of the offset

private:
    HWY_INLINE numbers early(size_t n, size_t k) const
    {
        return read(d_early + 2 * n * length + k, length);
    }
    HWY_INLINE numbers late(size_t n, size_t k) const
    {
        return read(d_late + 2 * n * length + k, length);
    }

    /// Weighs each antenna to unit power, and finds the bins that then stand out.
    void distrust_tones(size_t carriers)
    {
        float *const powers = d_trust, *const own = d_trust + length;
        std::fill_n(powers, length, 0.0f);
        for (size_t n = 0; n < antennas; n++) {
            floats sum = hn::Zero(df);
            for (size_t k = 0; k < length; k += lanes) {
                store(power(early(n, k)) + power(late(n, k)), own + k);
                sum = sum + load(own + k);
            }
            // An input that is stuck at one value leaves the rounding of its mean.
            const float least = 1e-30f + 1e-9f * float(length) * std::norm(dc[n]);
            if (const float mean = total(sum) / float(length); mean > least && mean < 1e30f) {
                weights[n] = 1 / mean;
                for (size_t k = 0; k < length; k += lanes)
                    store(hn::MulAdd(load(own + k), all(weights[n]), load(powers + k)), powers + k);
            } else {
                std::fill_n(d_early + 2 * n * length, 2 * length, 0.0f);
                std::fill_n(d_late + 2 * n * length, 2 * length, 0.0f);
            }
        }
        // About 64 bins tell the median well enough.
        const size_t step = std::max<size_t>(length / 64, 1), count = length / step;
        for (size_t i = 0; i < count; i++)
            own[i] = powers[i * step];
        float* const median = own + count - (carriers / 2 + step - 1) / step;
        std::nth_element(own, median, own + count);
        const floats limit = all(tone_limit * *median + 1e-30f);
        for (size_t k = 0; k < length; k += lanes)
            store(limit / hn::Max(load(powers + k), limit), d_trust + k);
    }

    /// Weighs each antenna by its SNR, as far as its repeating shows that.
    void weigh_antennas()
    {
        sample turn = 0;
        for (size_t n = 0; n < antennas; n++) {
            numbers products = all(sample());
            floats energies = hn::Zero(df);
            for (size_t k = 0; k < length; k += lanes) {
                const numbers a = early(n, k) * load(d_trust + k),
                              b = late(n, k) * load(d_trust + k);
                products = products + conjugate(a) * b;
                energies = energies + (power(a) + power(b));
            }
            const sample product = total(products) * weights[n];
            const float energy = total(energies) * weights[n] / 2 + 1e-20f;
            const float correlation = std::sqrt(std::norm(product)) / energy;
            const float merit = correlation / (1.1f - correlation) / energy;
            weights[n] *= merit;
            turn += product * merit;
        }
        fraction = std::arg(turn) / (2 * M_PI);
    }

    float *d_early, *d_late, *d_trust; // the memory is that of the thread's latest instance
};

/// The bodies' sums over the bins that any of the offsets may bring a carrier to.
struct band {
    const float* sums;
    size_t antennas, span;
    int least_offset;

    HWY_INLINE numbers operator()(size_t n, size_t k) const
    {
        return read(sums + 2 * n * span + k, span);
    }
};

/// Neighbouring carriers see nearly the same channel, so their ratio is the preamble's.
std::optional<int> whole_offset(const preamble_pattern& pattern, const band& heard)
{
    const size_t count = heard.span - 8, width = pattern.steps.size() / 2;
    thread_local scratch<float> memory;
    float *const ratios = memory.get(3 * count), *const powers = ratios + 2 * count;
    for (size_t k = 0; k < count; k += lanes) {
        numbers ratio = all(sample());
        floats sum = hn::Zero(df);
        for (size_t n = 0; n < heard.antennas; n++) {
            ratio = ratio + heard(n, k + 1) * conjugate(heard(n, k));
            sum = sum + power(heard(n, k));
        }
        write(ratio, ratios + k, count);
        store(sum, powers + k);
    }
    float best = 0;
    int found = pattern.offsets[0];
    for (const int offset : pattern.offsets) {
        const float* const lowest = ratios + (offset - heard.least_offset);
        numbers match = all(sample());
        for (size_t k = 0; k < width; k += lanes)
            match = match + read(lowest + k, count) * read(&pattern.steps[k], width);
        if (const float size = std::norm(total(match)); size > best) {
            best = size;
            found = offset;
        }
    }
    floats energy = hn::Zero(df);
    for (size_t k = 0; k < width; k += lanes)
        energy = energy + hn::IfThenElseZero(power(read(&pattern.matched[k], width)) > hn::Zero(df),
                                             load(powers + (found - heard.least_offset) + k));
    return std::sqrt(best) > least_match * total(energy) ? std::optional(found) : std::nullopt;
}

/// The delay, modulo the FFT length, around which the paths fit the prefix best.
ptrdiff_t delay(const numerology& shape, const preamble_pattern& pattern, const band& heard,
                int whole)
{
    const size_t length = shape.fft_length, antennas = heard.antennas,
                 width = pattern.matched.size() / 2;
    thread_local scratch<sample> samples;
    sample *const response = samples.get((length + 9) * antennas), *const no_dc =
                                                                       response + length * antennas;
    std::fill_n(response, (length + 9) * antennas, sample());
    // The powers of an inverse transform are those of the conjugate's forward one.
    for (size_t k = 0; k < width; k += lanes) {
        for (size_t n = 0; n < antennas; n++) {
            float parts[2 * lanes];
            write(conjugate(heard(n, k + size_t(whole - heard.least_offset))) *
                      read(&pattern.matched[k], width),
                  parts);
            for (size_t i = 0; i < lanes; i++)
                response[(k + i) * antennas + n] = {parts[i], parts[lanes + i]};
        }
    }
    thread_local scratch<float> memory;
    float *const paths = memory.get(3 * length), *const merits = paths + 2 * length;
    transform_to_powers(shape.plan, {{response, length + 8, antennas}, 0, 1, 0, 0, no_dc},
                        {shape.plan.places}, paths);
    std::copy_n(paths, length, paths + length);
    const size_t reach = pattern.merits.size() / 2;
    for (size_t first = 0; first < length; first += lanes) {
        // The merits are symmetric.
        floats sums[2] = {load(paths + first + reach) * all(pattern.merits[reach]), hn::Zero(df)};
        for (size_t i = 0; i < reach; i++) {
            const floats both = load(paths + first + i) + load(paths + first + 2 * reach - i);
            sums[0] = std::exchange(sums[1], hn::MulAdd(both, all(pattern.merits[i]), sums[0]));
        }
        store(sums[0] + sums[1], merits + first);
    }
    return std::max_element(merits, merits + length) - merits + ptrdiff_t(reach);
}

std::optional<lock> lock_on(const numerology& shape, const preamble_pattern& pattern,
                            stream_view stream, ptrdiff_t start, double fraction)
{
    const auto length = ptrdiff_t(shape.fft_length), prefix = ptrdiff_t(shape.prefix);
    bodies heard(shape, stream, start + prefix, fraction);
    if (std::abs(wrapped(heard.fraction - fraction)) > blurring_offset)
        heard = bodies(shape, stream, start + prefix, fraction = heard.fraction);
    const int least = pattern.offsets.front();
    const size_t span =
        pattern.steps.size() / 2 + size_t(pattern.offsets.back() - least + 7) / 8 * 8 + 8;
    const band bins{heard.sums(shape.bin(shape.frequency(0) + least), span), heard.antennas, span,
                    least};
    const std::optional<int> whole = whole_offset(pattern, bins);
    if (!whole)
        return std::nullopt;
    double offset = *whole + fraction + wrapped(heard.fraction - fraction);

    // The window began a prefix before the first body, and is to begin half of one before it.
    const ptrdiff_t late =
        (delay(shape, pattern, bins, *whole) - prefix + length / 2) % length - length / 2;
    start += late - prefix / 2;
    if (std::abs(late) > prefix / 2) { // then the window held more than the preamble
        heard = bodies(shape, stream, start + 2 * prefix, offset);
        offset += wrapped(heard.fraction - offset);
    }
    return lock{start, offset, std::move(heard.dc), std::move(heard.weights)};
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(lock_on);

detail::preamble_pattern::preamble_pattern(const numerology& shape,
                                           const std::vector<sample>& preamble,
                                           std::vector<int> wholes)
    : offsets(std::move(wholes))
{
    std::sort(offsets.begin(), offsets.end());
    if (preamble.size() != shape.carriers || offsets.empty() ||
        std::max(-int64_t(offsets.front()), int64_t(offsets.back())) > int64_t(shape.fft_length))
        throw std::invalid_argument("a preamble needs a value for each carrier, and an offset");
    const size_t width = (shape.carriers + 2 * shape.gap + 8) / 8 * 8;
    steps.resize(2 * width);
    matched.resize(2 * width);
    const double edge = double(shape.frequency(shape.carriers - 1) + 1);
    for (size_t k = 0; k < shape.carriers; k++) {
        const auto put = [&](std::vector<float>& row, sample value) {
            const auto at = size_t(shape.frequency(k) - shape.frequency(0));
            row[at] = value.real();
            row[width + at] = value.imag();
        };
        if (k + 1 < shape.carriers && k + 1 != shape.below())
            put(steps, preamble[k] * std::conj(preamble[k + 1]));
        // A taper keeps the sidelobes of a strong path from looking like echoes.
        put(matched, float(std::cos(M_PI / 2 * double(shape.frequency(k)) / edge)) * preamble[k]);
    }
    // A path costs nothing inside the prefix but a slight pull to its middle, and outside it
    // interference that grows for the length of a prefix.
    const auto reach = ptrdiff_t(std::min(3 * shape.prefix / 2, shape.fft_length / 2 - 1));
    for (ptrdiff_t delay = -reach; delay <= reach; delay++) {
        const float far = float(std::abs(delay)) / float(shape.prefix), near = std::min(far, 1.0f);
        merits.push_back(1.05f - std::clamp(far - 0.5f, 0.0f, 1.0f) - 0.05f * near * near);
    }
}

std::optional<detail::lock> detail::find_lock(const numerology& shape,
                                              const preamble_pattern& pattern, stream_view stream,
                                              ptrdiff_t start, double fraction)
{
    return HWY_DYNAMIC_DISPATCH(lock_on)(shape, pattern, stream, start, fraction);
}

} // namespace gr::pim
#endif
