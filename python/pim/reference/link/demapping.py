"""Twins of the soft demappers, which turn a burst's energies into the costs of their levels.

Energies are (known symbols + symbols, M) in units of the noise, each the sum of `dimensions`
complex ones. `known` has the energies that were sent in the first symbols, and `levels` is (L,).
Costs are (symbols, L, M) negative log-likelihoods in nats. lib/demod/gaussian_demapper.cc and
em_demapper.cc give the models, and the origins of the constants.
"""

from typing import NamedTuple

import numpy as np

_GAIN_ERROR, _LEAST_GAIN, _DECISION_ITERATIONS = 0.004, 0.02, 2
_TAIL, _MOST_DEVIATION, _FIRST_FADING = 20, 5, 0.03
_SIGNIFICANT, _HALVING = 2, 0.18


def doppler_shift(energies: np.ndarray, first: int) -> float:
    """As a share of the symbol rate, from the symbols from `first` on: lib/demod/doppler.cc."""
    if len(powers := energies[first:].sum(axis=1, dtype=float)) < 2:
        return 0.0
    powers -= powers.mean()
    covariances = np.append(np.correlate(powers, powers, "full")[len(powers) - 1 :], 0)
    if not covariances[1] * len(powers) ** 0.5 > _SIGNIFICANT * covariances[0]:
        return 0.0
    return _HALVING / (1 + int(np.argmax(covariances[1:] <= covariances[1] / 2)))


def _triangle(carriers: int, width: int) -> np.ndarray:
    """(M, M) weights of the carriers beside each."""
    return (1 - abs(np.subtract.outer(*[np.arange(carriers)] * 2)) / (width + 1)).clip(0)


def gaussian_costs(
    energies: np.ndarray,
    known: np.ndarray,
    expected: np.ndarray,
    levels: np.ndarray,
    dimensions: float,
    width: int,
) -> np.ndarray:
    """The Gaussian-approximation demapper: a static channel, and Gaussian roots of the energies."""
    beside, roots = _triangle(len(expected), width), np.sqrt(energies[len(known) :, None])
    heard, sent = (energies.astype(float) - dimensions).sum(axis=0), expected
    for _ in range(_DECISION_ITERATIONS + 1):
        signals = np.outer(levels, (heard @ beside / (sent @ beside + 1e-3)).clip(_LEAST_GAIN))
        spreads = (dimensions + 2 * signals) / (4 * (dimensions + signals))
        means = np.sqrt(dimensions + signals - spreads)
        decided = (roots > (means[1:] + means[:-1]) / 2).sum(axis=1)
        sent = known.sum(axis=0) + levels[decided].sum(axis=0)
    variances = spreads + _GAIN_ERROR * signals
    costs = (roots - means) ** 2 / (2 * variances) + np.log(variances) / 2
    return costs - costs.min(axis=1, keepdims=True)


class _Model(NamedTuple):
    floor: float
    noise: float
    fading: float

    def terms(self, signals: np.ndarray) -> np.ndarray:
        """The variance's two, which `noise` and `fading` multiply."""
        return np.array([self.floor * (self.floor + 2 * signals), signals**2])

    def variances(self, signals: np.ndarray) -> np.ndarray:
        return np.tensordot([self.noise, self.fading], self.terms(signals), 1)

    def costs(self, heard: np.ndarray, signals: np.ndarray) -> np.ndarray:
        """Of a gamma density with a heavy tail."""
        means = self.floor + signals
        shapes, ratios = means**2 / self.variances(signals), heard.clip(self.floor / 2) / means
        deviances = shapes * (ratios - 1 - np.log(ratios))
        costs = _TAIL * np.log1p(deviances / _TAIL) - np.log(shapes) / 2 + 1 / (12 * shapes)
        return costs - costs.min(axis=1, keepdims=True)

    def refitted(
        self, heard: np.ndarray, signals: np.ndarray, posteriors: np.ndarray, dimensions: float
    ) -> "_Model":
        """The M step: one step of Fisher scoring."""
        errors, variances = heard - self.floor - signals, self.variances(signals)
        terms = (self.terms(signals) / variances).reshape(2, -1)
        weighted = terms * posteriors.ravel()
        noise, fading = np.linalg.solve(
            weighted @ terms.T + 1e-3 * np.eye(2), weighted @ (errors**2 / variances).ravel()
        )
        floor = self.floor + np.average(errors, weights=posteriors / variances)
        return _Model(
            max(floor, self.floor / 4), np.clip(noise, 1 / dimensions, 1), np.clip(fading, 1e-3, 1)
        )


def em_costs(
    energies: np.ndarray,
    known: np.ndarray,
    priors: np.ndarray,
    levels: np.ndarray,
    dimensions: float,
    forgetting: float,
    width: int,
    iterations: int,
) -> tuple[np.ndarray, float]:
    """Costs after EM estimation of the gains and the noise, and the mean posterior entropy.

    The priors are (1 or symbols, L, M). A gain is estimated over a moving window, which decays by
    `forgetting` a symbol and is a triangle over `width` carriers on each side.
    """
    heard = energies[len(known) :, None].astype(float)
    priors = np.broadcast_to(priors, (len(heard), *priors.shape[1:]))
    in_time = forgetting ** abs(np.subtract.outer(*[np.arange(len(energies))] * 2)).astype(float)
    beside = _triangle(energies.shape[1], width)

    def neighbours(values: np.ndarray) -> np.ndarray:
        return (in_time @ values @ beside - values)[len(known) :]

    model, posteriors = _Model(dimensions, 1 / dimensions, _FIRST_FADING), priors
    for left in reversed(range(iterations)):
        sent = neighbours(np.concatenate([known, levels @ posteriors]))
        gains = neighbours(energies - model.floor) / (sent + 1e-3)
        least = _LEAST_GAIN * model.floor * model.noise**0.5
        signals = gains.clip(least)[:, None] * levels[:, None]
        costs = model.costs(heard, signals)
        posteriors = priors * np.exp(-costs.clip(0, 40)) + 1e-22
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        if left:
            model = model.refitted(heard, signals, posteriors, dimensions)

    # Symbols and carriers whose levels no transmitter would send are erased.
    excess, variance = levels @ (posteriors - priors), levels**2 @ priors - (levels @ priors) ** 2
    symbols, carriers = (
        excess.sum(axis) ** 2 > _MOST_DEVIATION**2 * (variance.sum(axis) + 1) for axis in (1, 0)
    )
    costs[symbols] = costs[:, :, carriers] = 0
    return costs, -(posteriors * np.log(posteriors)).sum(axis=1).mean()
