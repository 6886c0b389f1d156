// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detail/spectra.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/spectra.cc"
#include <hwy/foreach_target.h>

#include "ofdm/fourier-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

using detail::choice;
using detail::windows;

// A group is one vector of samples: neighbouring antennas in one window. A tile transforms two, one
// in the even lanes and one in the odd.
constexpr size_t group_size = (lanes + 1) / 2, groups_in_tile = lanes / group_size;

class tile
{
public:
    tile(const detail::fourier_plan& plan, const windows& in, const choice& wanted)
        : d_plan(plan), d_in(in), d_wanted(wanted), d_length(plan.length())
    {
        thread_local scratch<float> memory;
        d_data = memory.get(d_length * point);
        std::vector<sample> rotations;
        for (const size_t order : plan.orders)
            rotations.emplace_back(std::polar(1.0, -2 * M_PI * in.cfo / double(order)));
        thread_local scratch<sample> table;
        sample* next = d_twiddles = table.get(plan.twiddles.size());
        for (const auto& [root, order] : plan.twiddles) {
            const sample rotation = rotations[order];
            *next++ = {root.real() * rotation.real() - root.imag() * rotation.imag(),
                       root.real() * rotation.imag() + root.imag() * rotation.real()};
        }
    }

    /// Transforms the next groups, and says whether there were any.
    bool next()
    {
        const size_t antennas = d_in.stream.antennas;
        if (d_window == d_in.count || antennas == 0)
            return false;
        float dc[point] = {};
        const float* from[2] = {};
        // Its share of the samples that lie a tile's worth of windows on.
        const size_t ahead = (size_t(d_in.first) + d_window * d_in.distance) * antennas +
                             d_in.distance * std::max(antennas, lanes) + d_antenna * d_length;
        used = 0;
        std::fill_n(gains, lanes, 0.0f);
        for (size_t group = 0; group < groups_in_tile && d_window < d_in.count; group++) {
            from[1] = from[group] = samples(group);
            for (size_t i = 0; i < group_size && d_antenna < antennas; i++, d_antenna++) {
                const size_t lane = groups_in_tile * i + group;
                dc[lane] = d_in.dc[d_antenna].real();
                dc[lanes + lane] = d_in.dc[d_antenna].imag();
                gains[lane] = d_wanted.gains ? d_wanted.gains[d_antenna] : 1;
                rows[used++] = {lane, d_window, d_antenna};
            }
            if (d_antenna == antennas) {
                d_antenna = 0;
                d_window++;
            }
        }
        first_pass(from[0], from[1], read(dc));
        transform(d_data, 4, d_length / 4, &d_plan.radices[1], d_twiddles + 2,
                  uintptr_t(d_in.stream.data) + ahead * sizeof(sample) - uintptr_t(d_data));
        return true;
    }

    /// The values of a place, before their gains.
    HWY_INLINE numbers operator[](uint32_t place) const { return read(d_data + place * point); }

    /// The lanes that are so if their powers, with their gains, have this sum.
    HWY_INLINE auto under_ceiling(floats sum) const
    {
        return d_wanted.ceiling == 0 ? hn::FirstN(df, lanes)
                                     : sum < all(d_wanted.ceiling * float(d_wanted.places.size()));
    }

    float gains[lanes];
    struct row {
        size_t lane, window, antenna;
    } rows[lanes];
    size_t used = 0;

private:
    /// The present group's. One that has too few antennas reads on into the next N-vector.
    const float* samples(size_t group) const
    {
        const detail::stream_view& stream = d_in.stream;
        const size_t size = d_length * stream.antennas;
        const sample* window =
            stream.at(d_in.first + ptrdiff_t(d_window * d_in.distance), d_length);
        const size_t left = size_t(stream.data + stream.length * stream.antennas - window);
        if (stream.antennas % group_size && left < size + group_size) {
            thread_local scratch<sample> padded[2];
            sample* const copy = padded[group].get(size + group_size);
            std::fill_n(std::copy_n(window, size, copy), group_size, sample());
            window = copy;
        }
        return reinterpret_cast<const float*>(window + d_antenna);
    }

    HWY_INLINE void first_pass(const float* even, [[maybe_unused]] const float* odd, numbers dc)
    {
        const size_t distance = 2 * d_in.stream.antennas;
        const auto at = [=](size_t t) HWY_ATTR {
#if HWY_TARGET == HWY_SCALAR
            return read(even + t * distance) - dc;
#else
            const floats a = load(even + t * distance), b = load(odd + t * distance);
            return numbers{hn::OddEven(hn::DupEven(b), a), hn::OddEven(b, hn::DupOdd(a))} - dc;
#endif
        };
        pass_of_four(at, d_data, d_length / 4, d_twiddles);
    }

    const detail::fourier_plan& d_plan;
    const windows& d_in;
    const choice& d_wanted;
    size_t d_length, d_window = 0, d_antenna = 0;
    float* d_data;
    sample* d_twiddles;
};

/// Writes the powers of each place, and returns their sum.
HWY_INLINE floats write_powers(const tile& bins, const uint32_t* places, size_t count, float* out)
{
    floats sums[2] = {hn::Zero(df), hn::Zero(df)};
    const auto add = [&](size_t k, floats& sum) HWY_ATTR {
        const floats found = power(bins[places[k]]);
        store(found, out + k * lanes);
        sum = sum + found;
    };
    for (size_t k = 1; k < count; k += 2) {
        add(k - 1, sums[0]);
        add(k, sums[1]);
    }
    if (count % 2)
        add(count - 1, sums[0]);
    return sums[0] + sums[1];
}

/// Writes the rows of a tile, with zeros for the lanes that are not valid, and the powers of each
/// group's. Returns each lane's sum of powers.
template <class Mask>
HWY_INLINE floats write_rows(const tile& bins, const choice& wanted, Mask valid, float* const* rows,
                             float* powers)
{
    const size_t count = wanted.places.size();
    const uint32_t* const places = wanted.places.data();
    const floats gains[] = {load(bins.gains),
                            load(bins.gains) * all(wanted.conjugate ? -1.0f : 1.0f)};
    floats sums[lanes];
    std::fill_n(sums, lanes, hn::Zero(df));
    along_row(count, [&](size_t k, floats fresh) HWY_ATTR {
        floats parts[2][lanes], groups[2] = {hn::Zero(df), hn::Zero(df)};
        for (size_t i = 0; i < lanes; i++) {
            const numbers y = bins[places[k + i]];
            parts[0][i] = hn::IfThenElseZero(valid, y.real * gains[0]);
            parts[1][i] = hn::IfThenElseZero(valid, y.imag * gains[1]);
        }
        transpose(parts[0]);
        transpose(parts[1]);
        for (size_t lane = 0; lane < lanes; lane++) {
            const numbers y{parts[0][lane], parts[1][lane]};
            write(y, rows[lane] + k, count);
            sums[lane] = hn::MulAdd(power(y), fresh, sums[lane]);
            groups[lane % 2] = groups[lane % 2] + power(y);
        }
        write({groups[0], groups[1]}, powers + k, count);
    });
    transpose(sums);
    for (size_t i = 1; i < lanes; i++)
        sums[0] = sums[0] + sums[i];
    return sums[0];
}

void to_planes(const detail::fourier_plan& plan, const windows& in, const choice& wanted,
               float* planes, float* powers)
{
    const size_t count = wanted.places.size();
    thread_local scratch<float> memory;
    float *const latest = memory.get(4 * count), *const unused = latest + 2 * count;
    if (powers)
        std::fill_n(powers, in.count * count, 0.0f);
    for (tile bins(plan, in, wanted); bins.next();) {
        float* rows[lanes];
        std::fill_n(rows, lanes, unused);
        for (size_t i = 0; i < bins.used; i++) {
            const tile::row row = bins.rows[i];
            rows[row.lane] = planes + (row.window * in.stream.antennas + row.antenna) * 2 * count;
        }
        // A window over the ceiling is rare, so it is written first and cleared afterwards.
        auto valid = load(bins.gains) > hn::Zero(df);
        for (bool sound = false; !sound;) {
            const auto under = bins.under_ceiling(write_rows(bins, wanted, valid, rows, latest));
            sound = hn::AllFalse(df, hn::AndNot(under, valid));
            valid = hn::And(under, valid);
        }
        const size_t owners[] = {bins.rows[0].window, bins.rows[bins.used - 1].window};
        for (size_t group = 0; powers && group < groups_in_tile; group++)
            for (size_t k = 0; k < count; k++)
                powers[owners[group] * count + k] += latest[group * count + k];
    }
}

void to_powers(const detail::fourier_plan& plan, const windows& in, const choice& wanted,
               float* powers)
{
    const size_t count = wanted.places.size();
    std::fill_n(powers, in.count * count, 0.0f);
    thread_local scratch<float> memory;
    float *const latest = memory.get(2 * count * lanes), *const sums = latest + count * lanes;
    // Lanes add up from tile to tile, and are taken apart only when their windows change.
    size_t owners[2] = {0, 0};
    const auto settle = [&]() HWY_ATTR {
        along_row(count, [&](size_t k, floats fresh) HWY_ATTR {
            floats square[lanes];
            for (size_t i = 0; i < lanes; i++)
                square[i] = load(sums + (k + i) * lanes);
            transpose(square);
            for (size_t group = 0; group < groups_in_tile; group++) {
                floats sum = square[group];
                for (size_t lane = group + 2; lane < lanes; lane += 2)
                    sum = sum + square[lane];
                float* const out = powers + owners[group] * count + k;
                store(hn::MulAdd(sum, fresh, load(out)), out);
            }
        });
    };
    bool started = false;
    for (tile bins(plan, in, wanted); bins.next(); started = true) {
        const size_t first = bins.rows[0].window, last = bins.rows[bins.used - 1].window;
        const bool goes_on = started && first == owners[0] && last == owners[1];
        if (started && !goes_on)
            settle();
        owners[0] = first, owners[1] = last;
        const floats gains = load(bins.gains), weights = gains * gains;
        const floats sum = write_powers(bins, wanted.places.data(), count, latest) * gains * gains;
        const auto valid = hn::And(gains > hn::Zero(df), bins.under_ceiling(sum));
        for (size_t i = 0; i < count * lanes; i += lanes) {
            const floats found = hn::IfThenElseZero(valid, load(latest + i) * weights);
            store(goes_on ? found + load(sums + i) : found, sums + i);
        }
    }
    if (started)
        settle();
}

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::pim
{

HWY_EXPORT(to_planes);
HWY_EXPORT(to_powers);

void detail::transform_to_planes(const fourier_plan& plan, const windows& in, const choice& wanted,
                                 float* planes, float* powers)
{
    HWY_DYNAMIC_DISPATCH(to_planes)(plan, in, wanted, planes, powers);
}

void detail::transform_to_powers(const fourier_plan& plan, const windows& in, const choice& wanted,
                                 float* powers)
{
    HWY_DYNAMIC_DISPATCH(to_powers)(plan, in, wanted, powers);
}

} // namespace gr::pim
#endif
