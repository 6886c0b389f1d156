// SPDX-License-Identifier: GPL-3.0-or-later
// From a payload's codewords to the levels of all its carriers. The systematic code protects the
// Gray labels of the codewords' levels, and its parity bits are the labels of the other carriers.
#include <gnuradio/pim/detail/ldpc.h>

#include <algorithm>
#include <stdexcept>

namespace gr::pim::detail
{
namespace
{

size_t within(int32_t place, size_t count)
{
    if (size_t(place) >= count)
        throw std::invalid_argument("a place lies past the carriers or the parity");
    return size_t(place);
}

} // namespace

void encode_levels(const ldpc_code& code, size_t core, const carrier_places& places,
                   const uint8_t* codewords, uint8_t* levels)
{
    const auto [payload, parity, payload_count, parity_count, sources, parity_bits, parity_levels] =
        places;
    const size_t carriers = payload_count + parity_count, made = code.blocks() * code.parity_bits();
    if (carriers == 0 || code.count() % carriers || code.count() > 8 * carriers)
        throw std::invalid_argument("the code must have up to 8 bits for each of the carriers");
    std::fill_n(levels, carriers, uint8_t(0));
    for (size_t i = 0; i < payload_count; i++)
        levels[within(payload[i], carriers)] = codewords[i];

    std::vector<uint8_t> memory(2 + code.count() + made);
    uint8_t *const bits = memory.data() + 2, *const checks = bits + code.count();
    for (size_t bit = 0; bit < code.count() / carriers; bit++) {
        const auto mask = uint8_t(1 << bit);
        uint8_t* __restrict const plane = bits + bit * carriers;
        for (size_t i = 0; i < carriers; i++)
            plane[i] = (uint8_t(levels[i] ^ levels[i] >> 1) & mask) != 0;
    }
    code.encode_at_places(bits, core, checks);

    for (size_t i = 0; i < parity_count; i++) {
        size_t label = 0;
        for (size_t bit = parity_bits; bit-- > 0;)
            label = 2 * label + checks[within(sources[bit * parity_count + i], made)];
        levels[within(parity[i], carriers)] = parity_levels[label];
    }
}

} // namespace gr::pim::detail
