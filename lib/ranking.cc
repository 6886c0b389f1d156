// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/ranking.h>

#include <gmpxx.h>

#include <stdexcept>
#include <string>

// Of the `size` codewords that share a prefix, with `left` subcarriers to go, a share of
// count[l] / left goes on with level l. Both directions follow that rule, in the narrowest integer
// that holds size * left.

namespace gr::pim
{
namespace
{

__extension__ using wide = unsigned __int128;

template <class Integer>
void push_bit(Integer& value, size_t position, uint8_t bit)
{
    value |= Integer(bit & 1) << position;
}
void push_bit(mpz_class& value, size_t position, uint8_t bit)
{
    if (bit & 1)
        mpz_setbit(value.get_mpz_t(), position);
}

template <class Integer>
uint8_t bit_at(const Integer& value, size_t position)
{
    return uint8_t(value >> position & 1);
}
uint8_t bit_at(const mpz_class& value, size_t position)
{
    return uint8_t(mpz_tstbit(value.get_mpz_t(), position));
}

/// out = size * count / left, which leaves no remainder.
template <class Integer>
void share(Integer& out, const Integer& size, size_t count, size_t left)
{
    out = size * count / left;
}
void share(mpz_class& out, const mpz_class& size, size_t count, size_t left)
{
    mpz_mul_ui(out.get_mpz_t(), size.get_mpz_t(), count);
    mpz_divexact_ui(out.get_mpz_t(), out.get_mpz_t(), left);
}

template <class Integer>
size_t narrow(const Integer& value)
{
    return size_t(value);
}
size_t narrow(const mpz_class& value)
{
    return value.get_ui();
}

/// The codewords that share the prefix seen so far.
template <class Integer>
struct suffixes {
    suffixes(const partition& counts, const Integer& all)
        : levels(counts.levels()), left(counts.length()), size(all)
    {
        for (size_t l = 0; l < levels; l++)
            below[l + 1] = below[l] + counts[l];
    }

    /// Appends a level to the prefix, and returns how many codewords that passes over.
    const Integer& take(size_t level)
    {
        share(passed, size, below[level], left);
        share(size, size, below[level + 1] - below[level], left);
        left--;
        for (size_t l = 1; l <= levels; l++)
            below[l] -= l > level;
        return passed;
    }

    size_t levels, left;
    size_t below[max_levels + 1] = {}; // subcarriers still due at levels under each
    Integer size, passed = 0;
};

template <class Integer>
void unrank(const partition& counts, const Integer& size, size_t width, const uint8_t* bits,
            uint8_t* levels)
{
    Integer rank = 0, place = 0;
    for (size_t i = 0; i < width; i++)
        push_bit(rank, width - 1 - i, bits[i]);
    for (suffixes<Integer> rest(counts, size); rest.left > 0;) {
        place = rank * rest.left / rest.size;
        size_t level = 0;
        for (size_t l = 1; l < rest.levels; l++)
            level += rest.below[l] <= narrow(place);
        rank -= rest.take(level);
        *levels++ = uint8_t(level);
    }
}

template <class Integer>
bool rank_of(const partition& counts, const Integer& size, size_t width, const uint8_t* levels,
             uint8_t* bits)
{
    Integer rank = 0;
    for (suffixes<Integer> rest(counts, size); rest.left > 0;)
        rank += rest.take(*levels++);
    for (size_t i = 0; i < width; i++)
        bits[i] = bit_at(rank, width - 1 - i);
    return !bit_at(rank, width);
}

size_t bit_length(const mpz_class& value)
{
    return mpz_sizeinbase(value.get_mpz_t(), 2);
}

} // namespace

struct ranking::state {
    explicit state(const partition& counts_) : counts(counts_), size(1)
    {
        for (size_t l = 0, total = 0; l < counts.levels(); l++)
            for (size_t i = 1; i <= counts[l]; i++)
                share(size, size, ++total, i);
        bits = bit_length(size) - 1;
        needed = bit_length(size * counts.length());
        for (size_t i = 0; i < 128; i++)
            push_bit(small_size, i, bit_at(size, i));
    }

    template <class Use>
    void with_size(Use use) const
    {
        if (needed <= 64)
            use(uint64_t(small_size));
        else if (needed <= 128)
            use(small_size);
        else
            use(size);
    }

    partition counts;
    mpz_class size;
    wide small_size = 0;
    size_t bits, needed;
};

ranking::ranking(const partition& counts) : d_state(std::make_shared<state>(counts)) {}

size_t ranking::length() const
{
    return d_state->counts.length();
}

size_t ranking::bits() const
{
    return d_state->bits;
}

void ranking::encode(const uint8_t* in, size_t codewords, uint8_t* levels) const
{
    d_state->with_size([&](const auto& size) {
        for (size_t c = 0; c < codewords; c++)
            unrank(d_state->counts, size, bits(), in + c * bits(), levels + c * length());
    });
}

void ranking::decode(const uint8_t* levels, size_t codewords, uint8_t* out, bool* mapped) const
{
    d_state->with_size([&](const auto& size) {
        for (size_t c = 0; c < codewords; c++) {
            const uint8_t* codeword = levels + c * length();
            if (!d_state->counts.contains(codeword))
                throw std::invalid_argument("row " + std::to_string(c) +
                                            " of levels is not a codeword: its counts differ from "
                                            "the partition; use the code that the detector uses");
            mapped[c] = rank_of(d_state->counts, size, bits(), codeword, out + c * bits());
        }
    });
}

} // namespace gr::pim
