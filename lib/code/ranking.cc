// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/ranking.h>

#include <gmpxx.h>

#include <array>
#include <cstring>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>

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

/// The inverse modulo 2^64 of each number's odd part. Each Newton step doubles the bits that hold.
constexpr auto odd_inverses = [] {
    std::array<uint64_t, max_length + 1> table{};
    for (uint64_t n = 1; n <= max_length; n++) {
        table[n] = n % 2 ? n : table[n / 2];
        for (int step = 0; n % 2 && step < 5; step++)
            table[n] *= 2 - n * table[n];
    }
    return table;
}();

/// out = size * count / left, which leaves no remainder.
template <class Integer>
void share(Integer& out, const Integer& size, size_t count, size_t left)
{
    out = size * count / left;
}
void share(uint64_t& out, const uint64_t& size, size_t count, size_t left)
{
    // Dividing exactly by an odd number is multiplying by its inverse modulo 2^64.
    out = (size * count >> __builtin_ctzll(left)) * odd_inverses[left];
}
void share(mpz_class& out, const mpz_class& size, size_t count, size_t left)
{
    mpz_mul_ui(out.get_mpz_t(), size.get_mpz_t(), count);
    mpz_divexact_ui(out.get_mpz_t(), out.get_mpz_t(), left);
}

/// For each level, how many subcarriers are still due at those under it.
class tally
{
public:
    explicit tally(const partition& counts) : d_levels(counts.levels())
    {
        for (size_t l = 0; l < d_levels; l++)
            d_below[l + 1] = d_below[l] + counts[l];
    }
    size_t levels() const { return d_levels; }
    size_t operator[](size_t level) const { return d_below[level]; }
    void remove(size_t level)
    {
        for (size_t l = 1; l <= d_levels; l++)
            d_below[l] -= l > level;
    }

private:
    size_t d_levels, d_below[max_levels + 1] = {};
};

/// The same in one register, a byte a level, for short codes. Spare levels are empty.
class small_tally
{
public:
    static bool holds(const partition& c) { return c.levels() <= levels() && c.length() < 256; }

    explicit small_tally(const partition& counts)
    {
        for (size_t l = 0; l < counts.levels(); l++)
            d_below += counts[l] * above(l);
    }
    static constexpr size_t levels() { return 4; }
    size_t operator[](size_t level) const { return uint8_t(d_below >> 8 * level); }
    void remove(size_t level) { d_below -= above(level); }

private:
    static uint64_t above(size_t level) { return uint64_t(0x0101010101010100) << 8 * level; }

    uint64_t d_below = 0;
};

/// The codewords that share the prefix seen so far.
template <class Integer, class Tally>
struct suffixes {
    /// Appends a level to the prefix, and returns how many codewords that passes over.
    const Integer& take(size_t level)
    {
        share(passed, size, below[level], left);
        share(size, size, below[level + 1] - below[level], left);
        left--;
        below.remove(level);
        return passed;
    }

    /// The level that the codeword of this rank goes on with.
    size_t next_level(const Integer& rank)
    {
        size_t level = 0;
        if constexpr (std::is_same_v<Integer, mpz_class>) {
            passed = rank * left / size;
            for (size_t l = 1, place = passed.get_ui(); l < below.levels(); l++)
                level += below[l] <= place;
        } else {
            for (size_t l = 1; l < below.levels(); l++)
                level += below[l] * size <= rank * left;
        }
        return level;
    }

    Integer size;
    Tally below;
    size_t left;
    Integer passed = 0;
};

template <class Integer, class Tally>
void unrank(suffixes<Integer, Tally> rest, size_t width, const uint8_t* bits, uint8_t* levels)
{
    Integer rank = 0;
    for (size_t i = 0; i < width; i++)
        push_bit(rank, width - 1 - i, bits[i]);
    while (rest.left > 0) {
        const size_t level = rest.next_level(rank);
        rank -= rest.take(level);
        *levels++ = uint8_t(level);
    }
}

template <class Integer, class Tally>
bool rank_of(suffixes<Integer, Tally> rest, size_t width, const uint8_t* levels, uint8_t* bits)
{
    Integer rank = 0;
    while (rest.left > 0)
        rank += rest.take(*levels++);
    for (size_t i = 0; i < width; i++)
        bits[i] = bit_at(rank, width - 1 - i);
    return !bit_at(rank, width);
}

/// For a short code, what each level passes over after each count of levels so far. Looking that up
/// takes a third of the time of working it out.
class rank_table
{
public:
    /// Empty if the code has too many states.
    rank_table(const partition& counts, uint64_t size)
    {
        size_t states = 1;
        for (size_t l = 0; l < counts.levels(); l++) {
            d_steps[l] = states | uint64_t(1) << (32 + 8 * l);
            d_last += counts[l] * d_steps[l];
            if ((states *= counts[l] + 1) > most_states)
                return;
        }
        d_passed.resize(4 * most_states);
        std::vector<bool> seen(states);
        fill({size, small_tally(counts), counts.length()}, 0, seen);
    }

    bool empty() const { return d_passed.empty(); }

    /// Nothing, if the levels are no codeword.
    std::optional<uint64_t> rank(const uint8_t* levels, size_t length) const
    {
        uint64_t rank = 0, state = 0; // its upper half counts each level
        for (size_t k = 0; k < length; k++) {
            if (levels[k] >= 4)
                return std::nullopt;
            rank += d_passed[state % most_states * 4 + levels[k]];
            state += d_steps[levels[k]];
        }
        return state == d_last ? std::optional(rank) : std::nullopt;
    }

private:
    static constexpr size_t most_states = 8192;

    void fill(const suffixes<uint64_t, small_tally>& rest, size_t state, std::vector<bool>& seen)
    {
        seen[state] = true;
        for (size_t l = 0; l < 4; l++) {
            if (auto next = rest; rest.below[l + 1] > rest.below[l]) {
                d_passed[4 * state + l] = next.take(l);
                if (const size_t after = state + uint32_t(d_steps[l]); !seen[after])
                    fill(next, after, seen);
            }
        }
    }

    uint64_t d_steps[4] = {}, d_last = 0;
    std::vector<uint64_t> d_passed;
};

/// Eight at a time, the most significant first.
void spell(uint64_t rank, size_t width, uint8_t* bits)
{
    static constexpr auto bytes = [] {
        std::array<std::array<uint8_t, 8>, 256> table{};
        for (size_t byte = 0; byte < 256; byte++)
            for (size_t i = 0; i < 8; i++)
                table[byte][i] = byte >> (7 - i) & 1;
        return table;
    }();
    for (; width >= 8; width -= 8, bits += 8)
        std::memcpy(bits, &bytes[rank >> (width - 8) & 255], 8);
    for (; width > 0; width--)
        *bits++ = bit_at(rank, width - 1);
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
        if (needed <= 64 && small_tally::holds(counts) &&
            table.emplace(counts, uint64_t(small_size)).empty())
            table.reset();
    }

    template <class Use>
    void with_codewords(Use use) const
    {
        const size_t left = counts.length();
        if (needed <= 64 && small_tally::holds(counts))
            use(suffixes<uint64_t, small_tally>{uint64_t(small_size), small_tally(counts), left});
        else if (needed <= 64)
            use(suffixes<uint64_t, tally>{uint64_t(small_size), tally(counts), left});
        else if (needed <= 128)
            use(suffixes<wide, tally>{small_size, tally(counts), left});
        else
            use(suffixes<mpz_class, tally>{size, tally(counts), left});
    }

    partition counts;
    mpz_class size;
    wide small_size = 0;
    size_t bits, needed;
    std::optional<rank_table> table;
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
    d_state->with_codewords([&](const auto& all) {
        for (size_t c = 0; c < codewords; c++)
            unrank(all, bits(), in + c * bits(), levels + c * length());
    });
}

void ranking::decode(const uint8_t* levels, size_t codewords, uint8_t* out, bool* mapped) const
{
    d_state->with_codewords([&](const auto& all) {
        for (size_t c = 0; c < codewords; c++) {
            const uint8_t* codeword = levels + c * length();
            if (const auto rank =
                    d_state->table ? d_state->table->rank(codeword, length()) : std::nullopt) {
                spell(*rank, bits(), out + c * bits());
                mapped[c] = !bit_at(*rank, bits());
                continue;
            }
            if (!d_state->counts.contains(codeword))
                throw std::invalid_argument("row " + std::to_string(c) +
                                            " of levels is not a codeword: its counts differ from "
                                            "the partition; use the code that the detector uses");
            mapped[c] = rank_of(all, bits(), codeword, out + c * bits());
        }
    });
}

} // namespace gr::pim
