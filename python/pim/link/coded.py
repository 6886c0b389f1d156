"""Air format 2's payload: soft decoding, and turns between the decoder and the channel's model."""

import numpy as np

from .._common import lib
from . import framing
from .acquisition import Symbols
from .payload import Decoded, Payload
from .protection import Protection
from .views import fit

_ITERATIONS, _ITERATIONS_AT_A_GLANCE = 30, 12
_TURNS = 6
# A view that leaves more doubt than these shares of the parity is not decoded, or not worked on.
_HOPEFUL, _WORTH_EFFORT = 0.95, 1.1
_SUREST = 15  # nats, that the decoder may tell the channel's model


def composition_costs(beliefs: np.ndarray, partition: tuple[int, ...]) -> np.ndarray:
    """(L, B, K) nats: what a codeword's other subcarriers say of each one's level.

    The count of subcarriers above each level is fixed. Given (L, B, K) probabilities, the others'
    count is taken to be Gaussian, with a little more variance for its long tails.
    """
    above = beliefs[:0:-1].cumsum(axis=0)[::-1]
    wanted = np.cumsum(partition[:0:-1])[::-1].astype(np.float32)[:, None, None]
    variances = above * (1 - above)
    missing = wanted - above.sum(axis=-1, keepdims=True) + above
    steps = (0.5 - missing) / (variances.sum(axis=-1, keepdims=True) - variances + 0.15)
    return np.concatenate([0 * steps[:1], steps.cumsum(axis=0)])


class CodedPayload(Payload):
    @property
    def _protection(self) -> Protection:
        assert self._plan.protection is not None
        return self._plan.protection

    def _checked(self, heard: np.ndarray, corrected: np.ndarray) -> Decoded | None:
        """From the label's ratios before and after the decoder."""
        levels, changed, reliability = self._protection.decide(corrected, heard)
        data = framing.payload_in(self._layout.ranking, levels, self._header.length)
        return None if data is None else Decoded(data, reliability, changed)

    def _decode(self, table: np.ndarray, doubt: float | None = None) -> Decoded | None:
        if doubt is None:
            ratios, iterations = lib.label_llrs(table, None), _ITERATIONS_AT_A_GLANCE
        elif doubt < _HOPEFUL * self._protection.redundancy:
            ratios, iterations = lib.label_llrs(table, self._plan.priors), _ITERATIONS
        else:
            return None
        return self._checked(ratios, self._protection.correct(ratios, iterations))

    def with_effort(self, symbols: Symbols) -> Decoded | None:
        [costs], plan = self._surest(1), self._plan
        if not costs.doubt < _WORTH_EFFORT * self._protection.redundancy:
            return None
        heard, priors = lib.label_llrs(costs.table, plan.priors), plan.priors
        for _ in range(_TURNS):
            ratios = lib.label_llrs(self._with_composition(costs.table, priors), plan.priors)
            corrected = self._protection.correct(ratios, _ITERATIONS // 2)
            if decoded := self._checked(heard, corrected):
                return decoded
            priors = self._level_priors(corrected - ratios.clip(-24, 24))
            informed = plan._replace(priors=priors)
            costs = fit(self._layout, informed, costs.energies, costs.dimensions, costs.view)
        return None

    def _level_priors(self, ratios: np.ndarray) -> np.ndarray:
        """(symbols, L, carriers), from what the code alone says of each label bit."""
        priors, labels = self._plan.priors.copy(), self._layout.labels.of_level
        ones = 1 / (
            1 + np.exp(ratios.clip(-_SUREST, _SUREST).reshape(-1, len(priors), priors.shape[2]))
        )
        for bit, one in enumerate(ones):
            for level, label in enumerate(labels.tolist()):
                priors[:, level] *= one if label >> bit & 1 else 1 - one
        return priors / priors.sum(axis=1, keepdims=True)

    def _with_composition(self, table: np.ndarray, priors: np.ndarray) -> np.ndarray:
        """The same costs, plus what each codeword's fixed counts imply."""
        places, levels = self._plan.places, table.shape[1]
        beliefs = (
            (priors * np.exp(-table.clip(0, 40)))
            .swapaxes(0, 1)
            .reshape(levels, -1)
            .take(places, axis=1)
        )
        costs = table.swapaxes(0, 1).copy()
        flat = costs.reshape(levels, -1)
        flat[:, places] += composition_costs(beliefs / beliefs.sum(axis=0), self._code.partition)
        return (costs - costs.min(axis=0)).swapaxes(0, 1)
