// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/spectra.h>

#include <algorithm>
#include <stdexcept>

namespace gr::pim::detail
{
namespace
{

/// Lists the block at `place`, which holds the bins that leave `residue` when divided by `order`.
void lay_out(fourier_plan& plan, size_t depth, size_t place, size_t residue, size_t order)
{
    if (depth == plan.radices.size()) {
        plan.places[residue] = uint32_t(place);
        return;
    }
    const auto add_twiddle = [&](size_t bin) {
        const auto at = std::find(plan.orders.begin(), plan.orders.end(), order);
        plan.twiddles.push_back({sample(std::polar(1.0, -2 * M_PI * double(bin) / double(order))),
                                 uint32_t(at - plan.orders.begin())});
        if (at == plan.orders.end())
            plan.orders.push_back(order);
    };
    const size_t radix = plan.radices[depth];
    std::vector<size_t> parts{residue};
    if (radix % 2) {
        for (size_t k = 1; k < radix; k++)
            parts.push_back(residue + k * order);
        order *= radix;
        std::for_each(parts.begin(), parts.end(), add_twiddle);
    }
    while (parts.size() < radix) {
        std::vector<size_t> halves;
        for (const size_t part : parts)
            halves.insert(halves.end(), {part, part + order});
        order *= 2;
        // Every second part's twiddle is a quarter of a turn from the one before.
        for (size_t k = 0; k < parts.size(); k += 2)
            add_twiddle(parts[k]);
        parts = halves;
    }
    for (size_t k = 0; k < radix; k++)
        lay_out(plan, depth + 1, place + k * plan.length() / order, parts[k], order);
}

} // namespace

fourier_plan::fourier_plan(size_t length) : radices{4}
{
    if (length == 0 || length % 8 || length > 1 << 16)
        throw std::invalid_argument("the FFT's length must be a multiple of 8");
    size_t rest = length / 4;
    for (size_t factor = 3; factor < rest; factor += 2)
        for (; rest % factor == 0; rest /= factor)
            radices.push_back(factor);
    for (; rest > 8; rest /= 4)
        radices.push_back(4);
    radices.push_back(rest);
    places.resize(length);
    lay_out(*this, 0, 0, 0, 1);
}

numerology::numerology(size_t length, size_t cyclic_prefix, size_t count, size_t dc_gap)
    : fft_length(length), prefix(cyclic_prefix), carriers(count), gap(dc_gap), plan(length)
{
    if (!prefix || prefix > length / 2 || count < 16 || count > length || gap > length ||
        count + 2 * gap + 2 > length)
        throw std::invalid_argument("the carriers and the prefix do not fit the FFT");
    for (size_t k = 0; k < count; k++) {
        upright.push_back(plan.places[bin(frequency(k))]);
        mirrored.push_back(plan.places[bin(-frequency(k))]);
    }
}

ptrdiff_t numerology::frequency(size_t carrier) const
{
    const auto rank = ptrdiff_t(carrier) - ptrdiff_t(below());
    return rank < 0 ? rank - ptrdiff_t(gap) : rank + ptrdiff_t(gap) + 1;
}

size_t numerology::bin(ptrdiff_t signed_frequency) const
{
    const auto length = ptrdiff_t(fft_length);
    return size_t((signed_frequency % length + length) % length);
}

const sample* stream_view::at(ptrdiff_t first, size_t count) const
{
    if (first < 0 || size_t(first) > length || count > length - size_t(first))
        throw std::invalid_argument("the windows reach past the samples");
    return data + size_t(first) * antennas;
}

} // namespace gr::pim::detail
