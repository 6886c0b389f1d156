// SPDX-License-Identifier: GPL-3.0-or-later
// The Kalman filters of one vector of subcarriers. python/pim/adaptive/models/kalman.py has the
// equations and their symbols. Highway includes this file once for each target.
#if defined(GR_PIM_KALMAN_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef GR_PIM_KALMAN_INL_H
#undef GR_PIM_KALMAN_INL_H
#else
#define GR_PIM_KALMAN_INL_H
#endif

#include <gnuradio/pim/detail/kalman.h>

#include "simd/tile-inl.h"

#include <hwy/contrib/math/math-inl.h>

#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::pim::HWY_NAMESPACE
{

constexpr float impossible = 1e12f; // nats; a sample that costs as much is not learnt from
constexpr float trace = 1e-9f;      // is added to a mean, which would otherwise decay to a denormal

HWY_INLINE floats all(float value)
{
    return hn::Set(df, value);
}

// In all of these a lane is a subcarrier.
struct mode_sample { // z
    floats real, imag, power;
};
struct mode_state { // m and P
    floats real, imag, variance;
};
struct level_fit {                // of one filter and level
    floats real, imag, along;     // c, and 2a|c|
    floats residual, determinant; // the terms of the cost that V divides, and the sum of log s
    floats cost;
};

HWY_INLINE level_fit choose(hn::Mask<decltype(df)> first, const level_fit& a, const level_fit& b)
{
    return {hn::IfThenElse(first, a.real, b.real),
            hn::IfThenElse(first, a.imag, b.imag),
            hn::IfThenElse(first, a.along, b.along),
            hn::IfThenElse(first, a.residual, b.residual),
            hn::IfThenElse(first, a.determinant, b.determinant),
            hn::IfThenElse(first, a.cost, b.cost)};
}

/// The logarithm of a product that would overflow. Its exponent is set aside every few factors.
class long_product
{
public:
    HWY_INLINE long_product() : d_value(all(1)), d_exponent(hn::Zero(di)) {}
    HWY_INLINE void times(floats factor) { d_value *= factor; }
    HWY_INLINE void normalise()
    {
        const auto bits = hn::BitCast(di, d_value), one = hn::BitCast(di, all(1));
        d_exponent += hn::ShiftRight<23>(bits) - hn::Set(di, 127);
        d_value = hn::BitCast(df, (bits & hn::Set(di, 0x7fffff)) | one);
    }
    HWY_INLINE floats log() const
    {
        return hn::MulAdd(hn::ConvertTo(df, d_exponent), all(0.69314718f), hn::Log(df, d_value));
    }

private:
    static constexpr hn::RebindToSigned<decltype(df)> di{};
    floats d_value;
    hn::Vec<decltype(di)> d_exponent;
};

HWY_INLINE level_fit fit_level(const mode_sample* z, const mode_state* state, size_t modes,
                               float amplitude)
{
    const floats energy = all(amplitude * amplitude);
    floats squares = all(0), real = all(0), imag = all(0);
    long_product determinant;
    for (size_t m = 0; m < modes; m++) {
        const floats spread = hn::MulAdd(energy, state[m].variance, all(1));
        const floats inverse = all(1) / spread;
        const floats x = state[m].real * inverse, y = state[m].imag * inverse;
        const floats strength = hn::MulAdd(x, state[m].real, y * state[m].imag);
        squares += hn::MulAdd(energy, strength, z[m].power * inverse);
        real += hn::MulAdd(x, z[m].real, y * z[m].imag);
        imag += hn::NegMulAdd(y, z[m].real, x * z[m].imag);
        determinant.times(spread);
        if (m % 2)
            determinant.normalise();
    }
    const floats along = all(2 * amplitude) * hn::Sqrt(hn::MulAdd(real, real, imag * imag));
    return {real, imag, along, squares - along, determinant.log(), all(0)};
}

/// exp(-x) for x of 0 or more, which is never denormal, and is finite whatever x is.
HWY_INLINE floats odds(floats x)
{
    return hn::Exp(df, hn::Neg(hn::IfThenElse(x < all(60), x, all(60))));
}

/// The filters of one vector of subcarriers.
class filter_bank
{
public:
    /// In floats.
    static size_t size(const kalman_model& model)
    {
        const size_t filters = model.renewals.size(), levels = model.amplitudes.size();
        return lanes * (3 * (filters + 1) * model.modes.rows + filters * (6 * levels + 1));
    }

    filter_bank(const kalman_model& model, float* memory)
        : d_model(model), d_modes(model.modes.rows), d_filters(model.renewals.size()),
          d_levels(model.amplitudes.size()), d_samples(reinterpret_cast<mode_sample*>(memory)),
          d_states(reinterpret_cast<mode_state*>(d_samples + d_modes)),
          d_fits(reinterpret_cast<level_fit*>(d_states + d_filters * d_modes)),
          d_weights(reinterpret_cast<floats*>(d_fits + d_filters * d_levels))
    {
    }

    /// Calls copy(ours, theirs) for each number of the subcarrier that is in this lane.
    template <class Copy>
    void exchange(kalman_state state, size_t subcarrier, size_t lane, Copy copy) const
    {
        const auto own = [lane](floats& all) -> float& {
            return reinterpret_cast<float*>(&all)[lane];
        };
        for (size_t j = 0; j < d_filters; j++) {
            const size_t row = j * d_model.counts.length() + subcarrier;
            float* const means = reinterpret_cast<float*>(state.means + row * d_modes);
            copy(own(d_weights[j]), state.weights[row]);
            for (size_t m = 0; m < d_modes; m++) {
                mode_state& ours = d_states[j * d_modes + m];
                copy(own(ours.real), means[2 * m]);
                copy(own(ours.imag), means[2 * m + 1]);
                copy(own(ours.variance), state.variances[row * d_modes + m]);
            }
        }
    }

    HWY_INLINE void observe(size_t mode, floats real, floats imag) const
    {
        d_samples[mode] = {real, imag, hn::MulAdd(real, real, imag * imag)};
    }

    /// Compares the samples with every filter's prediction, under every level.
    void fit() const
    {
        for (size_t l = 0; l < d_levels; l++)
            for (size_t j = 0; j < d_filters; j++) {
                const float amplitude = d_model.amplitudes[l];
                // Silence is the same under any channel.
                d_fits[l * d_filters + j] =
                    j && amplitude == 0
                        ? d_fits[0]
                        : fit_level(d_samples, d_states + j * d_modes, d_modes, amplitude);
            }
    }

    /// Of a level under the mixture of the filters, where the precision is 1 / V.
    floats cost(size_t level, float precision) const
    {
        level_fit* const fits = d_fits + level * d_filters;
        floats least = all(INFINITY), sum = all(0);
        for (level_fit* fit = fits; fit < fits + d_filters; fit++) {
            const floats phases = hn::MulAdd(all(6.2831853f * precision), fit->along, all(1));
            fit->cost = hn::MulAdd(all(precision), fit->residual, fit->determinant) +
                        all(0.5f) * hn::Log(df, phases);
            least = hn::IfThenElse(fit->cost < least, fit->cost, least);
        }
        for (size_t j = 0; j < d_filters; j++)
            sum = hn::MulAdd(d_weights[j], odds(fits[j].cost - least), sum);
        return least - hn::Log(df, sum);
    }

    /// Of the likeliest filter, at the decided levels.
    level_fit best_fit(floats levels) const
    {
        level_fit best = decided_fit(0, levels);
        for (size_t j = 1; j < d_filters; j++) {
            const level_fit fit = decided_fit(j, levels);
            best = choose(fit.cost < best.cost, fit, best);
        }
        return best;
    }

    /// Takes in the decided levels, and returns the estimates of the energies.
    floats update(floats levels, float precision) const
    {
        floats amplitude = all(0), estimate = all(0), total = all(0);
        for (size_t l = 0; l < d_levels; l++)
            amplitude =
                hn::IfThenElse(levels == all(float(l)), all(d_model.amplitudes[l]), amplitude);
        const floats first = decided_fit(0, levels).cost, least = best_fit(levels).cost;
        const auto possible = first < all(impossible);
        for (size_t m = 0; m < d_modes && !hn::AllTrue(df, possible); m++)
            observe(m, hn::IfThenElseZero(possible, d_samples[m].real),
                    hn::IfThenElseZero(possible, d_samples[m].imag));
        for (size_t j = 0; j < d_filters; j++) {
            level_fit fit = decided_fit(j, levels);
            restart(j, fit, hn::And(possible, fit.cost < first + all(d_model.gate)));
            d_weights[j] *= odds(fit.cost - least);
            total += d_weights[j];
            estimate = hn::MulAdd(d_weights[j], step(j, amplitude, fit, all(precision)), estimate);
        }
        for (size_t j = 0; j < d_filters; j++)
            d_weights[j] = hn::MulAdd(d_weights[j] / total, all(1 - d_model.switching),
                                      all(d_model.switching / float(d_filters)));
        return estimate / total;
    }

private:
    HWY_INLINE level_fit decided_fit(size_t filter, floats levels) const
    {
        level_fit fit = d_fits[filter];
        for (size_t l = 1; l < d_levels; l++)
            fit = choose(levels == all(float(l)), d_fits[l * d_filters + filter], fit);
        return fit;
    }

    /// Forgets the channel, except in the lanes where the filter still follows it.
    HWY_INLINE void restart(size_t filter, level_fit& fit, hn::Mask<decltype(df)> follows) const
    {
        if (hn::AllTrue(df, follows))
            return;
        fit.real = hn::IfThenElseZero(follows, fit.real);
        fit.imag = hn::IfThenElseZero(follows, fit.imag);
        for (size_t i = filter * d_modes; i < (filter + 1) * d_modes; i++)
            d_states[i] = {hn::IfThenElseZero(follows, d_states[i].real),
                           hn::IfThenElseZero(follows, d_states[i].imag),
                           hn::IfThenElse(follows, d_states[i].variance, all(d_model.powers[i]))};
    }

    /// One filter's correction and prediction. Returns its estimate of the energy, from before.
    HWY_INLINE floats step(size_t filter, floats amplitude, const level_fit& fit,
                           floats precision) const
    {
        const float renewal = d_model.renewals[filter];
        const float lowest = d_model.amplitudes[d_model.amplitudes[0] == 0]; // that is active
        const floats decay = all(std::sqrt(1 - renewal));
        const floats size = hn::Sqrt(hn::MulAdd(fit.real, fit.real, fit.imag * fit.imag));
        // With nothing to compare it with, any phase will do.
        const auto has_phase = size > all(0);
        const floats cos = decay * amplitude * hn::IfThenElse(has_phase, fit.real / size, all(1));
        const floats sin = decay * amplitude * hn::IfThenElseZero(has_phase, fit.imag / size);
        const floats energy = hn::Max(amplitude * amplitude, all(lowest * lowest));
        const auto sent = amplitude > all(0);
        const float* const powers = d_model.powers.data() + filter * d_modes;
        floats real = all(0), imag = all(0), strength = all(0), excess = all(0), rest = all(0);
        for (size_t m = 0; m < d_modes; m++) {
            const mode_sample z = d_samples[m];
            const mode_state old = d_states[filter * d_modes + m];
            const floats inverse = all(1) / hn::MulAdd(energy, old.variance, all(1));
            const floats x = old.real * inverse, y = old.imag * inverse;
            const floats left = old.variance * inverse, weight = left * inverse;
            const floats own = precision * hn::MulAdd(x, old.real, y * old.imag);
            real += hn::MulAdd(x, z.real, y * z.imag);
            imag += hn::NegMulAdd(y, z.real, x * z.imag);
            strength += own;
            excess += hn::NegMulAdd(own, inverse, hn::MulSub(weight, precision * z.power, weight));
            rest = hn::MulAdd(left, own + own + left, rest);

            const floats keep = decay * hn::IfThenElse(sent, inverse, all(1));
            const floats variance = hn::IfThenElse(sent, left, old.variance);
            const floats a = hn::MulAdd(cos, z.real, sin * z.imag);
            const floats b = hn::NegMulAdd(sin, z.real, cos * z.imag);
            d_states[filter * d_modes + m] = {
                hn::MulAdd(left, a, hn::MulAdd(keep, old.real, all(trace))),
                hn::MulAdd(left, b, hn::MulAdd(keep, old.imag, all(trace))),
                hn::MulAdd(all(renewal), all(powers[m]) - variance, variance)};
        }
        real *= precision;
        imag *= precision;
        return hn::MulAdd(real, real, hn::MulAdd(imag, imag, excess)) /
               hn::MulAdd(strength, strength, rest);
    }

    const kalman_model& d_model;
    size_t d_modes, d_filters, d_levels;
    mode_sample* d_samples; // modes
    mode_state* d_states;   // filters x modes
    level_fit* d_fits;      // levels x filters
    floats* d_weights;      // filters
};

} // namespace gr::pim::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
