"""Twins of the kernels that turn a burst's energies into the costs of their levels.

Energies are (known symbols + symbols, M) in units of the noise, each the sum of `dimensions`
complex ones. `known` has the energies that were sent in the first symbols, and `levels` is (L,).
Costs are (symbols, L, M) in nats. lib/demod/ gives the models.
"""

from typing import NamedTuple

import numpy as np

_GAIN_ERROR, _GLANCES = 0.004, 2
_TAIL, _MOST_DEVIATION = 20, 5


def _triangle(carriers: int, width: int) -> np.ndarray:
    """(M, M) weights of the carriers beside each."""
    return (1 - abs(np.subtract.outer(*[np.arange(carriers)] * 2)) / (width + 1)).clip(0)


def glance(
    energies: np.ndarray,
    known: np.ndarray,
    expected: np.ndarray,
    levels: np.ndarray,
    dimensions: float,
    width: int,
) -> np.ndarray:
    """Costs on a still channel, with the root of an energy taken to be Gaussian."""
    beside, roots = _triangle(len(expected), width), np.sqrt(energies[len(known) :, None])
    heard, sent = (energies.astype(float) - dimensions).sum(axis=0), expected
    for _ in range(_GLANCES + 1):
        signals = np.outer(levels, (heard @ beside / (sent @ beside + 1e-3)).clip(0.02))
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
        self, heard: np.ndarray, signals: np.ndarray, beliefs: np.ndarray, dimensions: float
    ) -> "_Model":
        """One step of Fisher scoring."""
        errors, variances = heard - self.floor - signals, self.variances(signals)
        terms = (self.terms(signals) / variances).reshape(2, -1)
        weighted = terms * beliefs.ravel()
        noise, fading = np.linalg.solve(
            weighted @ terms.T + 1e-3 * np.eye(2), weighted @ (errors**2 / variances).ravel()
        )
        floor = self.floor + np.average(errors, weights=beliefs / variances)
        return _Model(
            max(floor, self.floor / 4), np.clip(noise, 1 / dimensions, 1), np.clip(fading, 1e-3, 1)
        )


def calibrate(
    energies: np.ndarray,
    known: np.ndarray,
    priors: np.ndarray,
    levels: np.ndarray,
    dimensions: float,
    keep: float,
    width: int,
    rounds: int,
) -> tuple[np.ndarray, float]:
    """Costs fitted to the burst, given (1 or symbols, L, M) priors; and the doubt that is left."""
    heard = energies[len(known) :, None].astype(float)
    priors = np.broadcast_to(priors, (len(heard), *priors.shape[1:]))
    in_time = keep ** abs(np.subtract.outer(*[np.arange(len(energies))] * 2)).astype(float)
    beside = _triangle(energies.shape[1], width)

    def neighbours(values: np.ndarray) -> np.ndarray:
        return (in_time @ values @ beside - values)[len(known) :]

    model, beliefs = _Model(dimensions, 1 / dimensions, 0.03), priors
    for left in reversed(range(rounds)):
        sent = neighbours(np.concatenate([known, levels @ beliefs]))
        gains = neighbours(energies - model.floor) / (sent + 1e-3)
        signals = gains.clip(0.02 * model.floor * model.noise**0.5)[:, None] * levels[:, None]
        costs = model.costs(heard, signals)
        beliefs = priors * np.exp(-costs.clip(0, 40)) + 1e-22
        beliefs /= beliefs.sum(axis=1, keepdims=True)
        if left:
            model = model.refitted(heard, signals, beliefs, dimensions)

    # Symbols and carriers whose levels no transmitter would send are erased.
    excess, variance = levels @ (beliefs - priors), levels**2 @ priors - (levels @ priors) ** 2
    symbols, carriers = (
        excess.sum(axis) ** 2 > _MOST_DEVIATION**2 * (variance.sum(axis) + 1) for axis in (1, 0)
    )
    costs[symbols] = costs[:, :, carriers] = 0
    return costs, -(beliefs * np.log(beliefs)).sum(axis=1).mean()
