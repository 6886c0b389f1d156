"""Air format 2's payload: LDPC decoding and, if that fails, iterative demapping.

Iterative demapping (BICM-ID) feeds the decoder's extrinsic LLRs back to the EM fit as priors, and
adds what each codeword's fixed composition implies.
"""

import numpy as np

from ..._common import lib
from ...adaptive import Modes
from ..demod.carriers import Carriers
from ..demod.costs import Costs, em_costs
from ..fec.rate_matching import Fec
from ..format import framing
from .payload import Decoded, Payload

# Of min-sum: after the EM fit, and after the Gaussian demapper, whose failures are tried again.
_ITERATIONS, _QUICK_ITERATIONS = 30, 12
_OUTER_ITERATIONS = 6  # between the demapper and the decoder; all three counts are empirical
# No code removes more entropy than its parity has. Costs are decoded if they leave less than the
# first share of that, and iterated on, which lowers their entropy, if less than the second.
_DECODABLE, _WORTH_ITERATING = 0.95, 1.1
_LARGEST_PRIOR = 15  # nats, so that a wrong decision of the decoder can still be overturned


def composition_costs(beliefs: np.ndarray, partition: tuple[int, ...]) -> np.ndarray:
    """(L, B, K) nats: what a codeword's other subcarriers say of each one's level.

    The count of subcarriers above each level is fixed. Given (L, B, K) probabilities, the others'
    count is taken to be Gaussian, with 0.15 more variance, which is empirical, for its long tails.
    """
    above = beliefs[:0:-1].cumsum(axis=0)[::-1]
    wanted = np.cumsum(partition[:0:-1])[::-1].astype(np.float32)[:, None, None]
    variances = above * (1 - above)
    missing = wanted - above.sum(axis=-1, keepdims=True) + above
    steps = (0.5 - missing) / (variances.sum(axis=-1, keepdims=True) - variances + 0.15)
    return np.concatenate([0 * steps[:1], steps.cumsum(axis=0)])


class CodedPayload(Payload):
    @property
    def _fec(self) -> Fec:
        assert self._grid.fec is not None
        return self._grid.fec

    def _checked(self, channel: np.ndarray, posterior: np.ndarray) -> Decoded | None:
        """From the labels' LLRs before and after the decoder."""
        levels, changed, reliability = self._fec.decide(posterior, channel)
        found = framing.marked_payload_in(self._layout.ranking, levels, self._length)
        return found and Decoded(found[0], reliability, changed, levels, found[1])

    def decode(self, costs: Costs) -> Decoded | None:
        if costs.entropy is None:  # max-log LLRs
            llrs, iterations = lib.label_llrs(costs.table, None), _QUICK_ITERATIONS
        elif costs.entropy < _DECODABLE * self._fec.redundancy:
            llrs, iterations = lib.label_llrs(costs.table, self._grid.priors), _ITERATIONS
        else:
            return None
        return self._checked(llrs, self._fec.decode(llrs, iterations))

    def search(
        self, failed: list[Costs], carriers: Carriers, known: Modes | None
    ) -> Decoded | None:
        costs, grid = failed[0], self._grid
        if not (costs.entropy or 0) < _WORTH_ITERATING * self._fec.redundancy:
            return None
        channel, priors = lib.label_llrs(costs.table, grid.priors), grid.priors
        for _ in range(_OUTER_ITERATIONS):
            llrs = lib.label_llrs(self._with_composition(costs.table, priors), grid.priors)
            posterior = self._fec.decode(llrs, _ITERATIONS // 2)
            if decoded := self._checked(channel, posterior):
                return decoded
            priors = self._level_priors(posterior - llrs.clip(-24, 24))  # as the decoder clips them
            informed = grid._replace(priors=priors)
            costs = em_costs(self._layout, informed, costs.energies, costs.coherence)
        return None

    def _level_priors(self, extrinsic: np.ndarray) -> np.ndarray:
        """(symbols, L, carriers), from the extrinsic LLRs of the labels' bits."""
        priors, labels = self._grid.priors.copy(), self._layout.labels.of_level
        llrs = extrinsic.clip(-_LARGEST_PRIOR, _LARGEST_PRIOR)
        ones = 1 / (1 + np.exp(llrs.reshape(-1, len(priors), priors.shape[2])))
        for bit, one in enumerate(ones):
            for level, label in enumerate(labels.tolist()):
                priors[:, level] *= one if label >> bit & 1 else 1 - one
        return priors / priors.sum(axis=1, keepdims=True)

    def _with_composition(self, table: np.ndarray, priors: np.ndarray) -> np.ndarray:
        """The same costs, plus what each codeword's fixed counts imply."""
        places, levels = self._grid.places, table.shape[1]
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
