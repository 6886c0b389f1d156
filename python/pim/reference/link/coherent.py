"""Twins of the phase layer's kernels. lib/coherent/ gives the equations.

`bits` says how many each cell carries, and `order` in which order the cells take them.
"""

import numpy as np


def _constellation(bits: int) -> tuple[np.ndarray, np.ndarray]:
    """The points of PSK, and the (bits, points) of their Gray labels, most significant first."""
    points = np.arange(2**bits)
    labels = (points ^ points >> 1) >> np.arange(bits)[::-1, None] & 1
    return np.exp(1j * np.pi * (2 * points + 1) / 2**bits), labels


def psk_llrs(z: np.ndarray, bits: np.ndarray, order: np.ndarray) -> np.ndarray:
    """The stream's max-log LLRs, given that a phasor u has the log-likelihood Re(z u*)."""
    llrs = []
    for cell in order:
        points, labels = _constellation(int(bits[cell]))
        fits = (z[cell] * points.conj()).real
        llrs += [fits[ones == 0].max() - fits[ones == 1].max() for ones in labels]
    return np.array(llrs)


def psk_phasors(signs: np.ndarray, bits: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Each cell's mean phasor, from each bit's mean sign; 1 where a cell has no bits."""
    phasors = np.ones(len(bits), complex)
    for cell, own in zip(order, np.split(signs, np.cumsum(bits[order], dtype=int))):
        if len(own):
            points, labels = _constellation(len(own))
            phasors[cell] = points @ ((1 + (1 - 2 * labels) * own[:, None]) / 2).prod(axis=0)
    return phasors


def _values(planes: np.ndarray) -> np.ndarray:
    return planes[:, :, 0] + 1j * planes[:, :, 1]


def matched_filter(planes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(symbols, M) of w^H y, from (symbols, N, 2, M) planes and those of one symbol or of all."""
    return (_values(weights).conj() * _values(planes)).sum(axis=1)


def correlate_symbols(planes: np.ndarray, x: np.ndarray) -> np.ndarray:
    """(N, 2, M): the sum of x* y over the symbols."""
    sums = (x.conj()[:, None] * _values(planes)).sum(axis=0)
    return np.stack([sums.real, sums.imag], axis=1)
