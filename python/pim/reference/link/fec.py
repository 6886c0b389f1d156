"""Twins of the kernels of forward error correction (FEC). lib/fec/ gives the equations.

A log-likelihood ratio (LLR) is of 0 to 1, in nats.
"""

import numpy as np

_PER_NAT, _LARGEST_LLR = 32, 24
_OFFSET, _LARGEST = 13, 1000  # of a message, in steps


def _labels(levels: int) -> np.ndarray:
    """(bits, L) of each level's Gray label, the least significant first."""
    gray = np.arange(levels) ^ np.arange(levels) >> 1
    return gray >> np.arange((levels - 1).bit_length())[:, None] & 1 > 0


def label_llrs(costs: np.ndarray, priors: np.ndarray | None) -> np.ndarray:
    """(symbols, L, M) -> (bits, symbols · M). With no priors, it is the max-log approximation."""

    def likelihood(chosen: np.ndarray) -> np.ndarray:
        own = costs[:, chosen].astype(float).clip(None, 40)
        if priors is None:
            return -own.min(axis=1).ravel()
        return np.log((priors[:, chosen] * np.exp(-own)).sum(axis=1) + 1e-18).ravel()

    return np.array([likelihood(~ones) - likelihood(ones) for ones in _labels(costs.shape[1])])


def decide_labels(
    llrs: np.ndarray, before: np.ndarray, places: np.ndarray, levels: int
) -> tuple[np.ndarray, int, float]:
    """The levels at the (B, K) places, how many differ from `before`, and the least |LLR|."""
    bits, earlier = np.signbit(llrs[:, places]), np.signbit(before[:, places])
    fits = (bits[:, None] == _labels(levels)[..., None, None]).all(axis=0)
    decided = np.where(fits.any(axis=0), fits.argmax(axis=0), levels - 1)
    return decided, (bits != earlier).any(axis=0).sum(), abs(llrs[:, places]).min()


class Ldpc:
    """Layered offset min-sum, in integers.

    Args:
        edges: (edges, 3) rows, columns and shifts.
        places: (blocks, bits) among the LLRs; -1 for a bit that is 0, and -2 for one not sent.
    """

    def __init__(self, edges: np.ndarray, lifting: int, places: np.ndarray, count: int) -> None:
        bits = edges[:, 1:2] * lifting + (edges[:, 2:] + np.arange(lifting)) % lifting
        self._rows = [bits[edges[:, 0] == row] for row in np.unique(edges[:, 0])]
        self._places, self._count = places, count

    def encode(self, information: np.ndarray, core: int) -> np.ndarray:
        """(blocks, bits) -> their parity bits, for checks that are laid out as 5G NR's are."""
        rows, given, lifting = self._rows, information.shape[1], self._rows[0].shape[1]
        bits = np.pad(information, ((0, 0), (0, len(rows) * lifting)))
        # In the sum of the core's rows all parity cancels, but for the first column's in row 1.
        first = next(edge for edge in rows[1] if edge.min() == given)
        bits[:, first] = bits[:, np.vstack(rows[:core])].sum(axis=1) % 2
        for row in rows[: core - 1] + rows[core:]:
            bits[:, row[-1]] = bits[:, row[:-1]].sum(axis=1) % 2
        return bits[:, given:]

    def levels(
        self,
        codewords: np.ndarray,
        payload: np.ndarray,
        parity: np.ndarray,
        sources: np.ndarray,
        parity_levels: np.ndarray,
        core: int,
    ) -> np.ndarray:
        """Of all carriers. `sources` says which of the parity bits each of `parity` carries."""
        levels = np.zeros(payload.size + parity.size, int)
        levels[payload] = codewords
        bits = (levels ^ levels >> 1) >> np.arange(self._count // len(levels))[:, None] & 1
        information = self._places[:, : -len(self._rows) * self._rows[0].shape[1]]
        checks = self.encode(np.append(bits, [0, 0])[information], core).ravel()
        levels[parity.ravel()] = parity_levels[2 ** np.arange(len(sources)) @ checks[sources]]
        return levels

    def _decode_block(self, posteriors: np.ndarray, iterations: int) -> bool:
        messages, run = [np.zeros_like(bits) for bits in self._rows], 0
        for bits, message in list(zip(self._rows, messages)) * iterations:
            run = 0 if ((posteriors[bits] < 0).sum(axis=0) % 2).any() else run + 1
            incoming = posteriors[bits] - message
            least, second = np.sort(abs(incoming).clip(0, _LARGEST), axis=0)[:2]
            sizes = (np.where(abs(incoming) == least, second, least) - _OFFSET).clip(0)
            odd = ((incoming < 0).sum(axis=0) + (incoming < 0)) % 2
            message[...] = np.where(odd, -sizes, sizes)
            posteriors[bits] = incoming + message
            if run == len(self._rows):
                return True
        return False

    def decode(self, llrs: np.ndarray, iterations: int) -> tuple[np.ndarray, bool]:
        """The posterior LLRs, and whether all checks hold."""
        steps = (llrs.reshape(self._count).clip(-_LARGEST_LLR, _LARGEST_LLR) * _PER_NAT).astype(int)
        given = np.append(steps, [0, _LARGEST_LLR * _PER_NAT])
        corrected, held = given.copy(), True
        for places in self._places:
            posteriors = given[places]
            held &= self._decode_block(posteriors, iterations)
            corrected[places] = posteriors
        return corrected[:-2].reshape(llrs.shape) / _PER_NAT, held
