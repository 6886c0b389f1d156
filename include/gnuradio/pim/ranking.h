// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/partition.h>

#include <memory>

namespace gr::pim
{

/// Maps bits to the codeword of that lexicographic rank and back. Bits are one a
/// byte, the most significant first.
class ranking
{
public:
    explicit ranking(const partition& counts);

    size_t length() const;
    /// floor(log2(number of codewords))
    size_t bits() const;

    void encode(const uint8_t* bits, size_t codewords, uint8_t* levels) const;
    /// A codeword whose rank needs one more bit gives the low bits of its rank, and false in
    /// `mapped`. Throws std::invalid_argument if levels are no codeword.
    void decode(const uint8_t* levels, size_t codewords, uint8_t* bits, bool* mapped) const;

private:
    struct state;
    std::shared_ptr<const state> d_state;
};

} // namespace gr::pim
