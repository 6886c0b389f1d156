"""Twins of the phase layer's kernels. lib/coherent/ gives the equations.

`bits` says how many each cell carries, and `order` in which order the cells take them.
"""

import numpy as np

_BANDS, _SEARCH_STEP, _LEAST_WALK = 16, 0.6, 0.05


def place_cells(
    levels: np.ndarray, values: np.ndarray, amplitudes: np.ndarray, bits: np.ndarray, spacing: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values, with the last ones at those levels' amplitudes; their bits; and their pilots."""
    highest = np.flatnonzero(levels == len(bits) - 1)
    pilots = highest[np.unique(highest // spacing, return_index=True)[1]]
    scales, carried = (
        np.append(np.ones(len(values) - len(levels)), amplitudes[levels]),
        bits[levels],
    )
    carried[pilots] = 0
    return values * scales, carried, pilots


def turn_cells(values: np.ndarray, frequencies: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """(symbols, M) values, turned by (2, symbols) phases and slopes over the frequencies."""
    return values * np.exp(1j * (turns[0][:, None] + np.outer(turns[1], frequencies)))


def _drift(
    products: np.ndarray, frequencies: np.ndarray, widest: float, times: np.ndarray
) -> float:
    edges = np.arange(_BANDS + 1) * len(frequencies) // _BANDS
    bands = np.add.reduceat(products, edges[:-1], axis=1)
    angles = np.outer(times, (frequencies[edges[:-1]] + frequencies[edges[1:] - 1]) / 2)
    count = max(int(np.ceil(widest * abs(angles).max() / _SEARCH_STEP)), 1)
    drifts = np.linspace(-widest, widest, 2 * count + 1)
    scores = [abs((bands * np.exp(-1j * angles * each)).sum(axis=1)).sum() for each in drifts]
    best = int(np.clip(np.argmax(scores), 1, len(scores) - 2))
    before, at, after = scores[best - 1 : best + 2]
    shift = np.clip((before - after) / (2 * min(before - 2 * at + after, -1e-30)), -1, 1)
    return drifts[best] + shift * widest / count


def track_phase(
    products: np.ndarray, frequencies: np.ndarray, widest_drift: float, origin: float
) -> np.ndarray:
    """The (2, symbols) phases and slopes by which (symbols, M) products have been turned."""
    times = np.arange(len(products)) - origin
    slopes = _drift(products, frequencies, widest_drift, times) * times
    sums = (products * np.exp(-1j * np.outer(slopes, frequencies))).sum(axis=1)
    usual = np.sort(abs(sums))[len(sums) // 2] + 1e-20
    sums /= np.maximum(abs(sums) / usual, 1)
    steps = sums[1:] * sums[:-1].conj()
    spread = -2 * np.log((abs(steps.sum()) + 1e-30) / (abs(steps).sum() + 1e-30))
    ratio = max(2 * usual * spread - 2, _LEAST_WALK)
    decay, lags = 2 / (2 + ratio + (4 * ratio + ratio**2) ** 0.5), np.subtract.outer(times, times)
    window = decay ** abs(lags) * np.exp(1j * np.angle(steps.sum()) * lags)
    return np.array([np.angle(window @ sums), slopes])


def follow_pilots(
    products: np.ndarray,
    frequencies: np.ndarray,
    widest_drift: float,
    first: int,
    pilots: np.ndarray,
    expected: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, float]:
    """The products from symbol `first` on, turned back; the turns; and the pilots' noise."""
    known = np.zeros(products.shape, bool)
    known[:first] = known[first:].ravel()[pilots] = True
    turns = track_phase(products * known, frequencies, widest_drift, (first - 1) / 2)
    turned = turn_cells(products, frequencies, -turns)[first:]
    means = expected[pilots % len(expected)]
    errors = (abs(turned.take(pilots) - means) ** 2).sum()
    return turned, turns, errors / means.sum() if errors > means.sum() else 1


def _constellation(bits: int) -> tuple[np.ndarray, np.ndarray]:
    """The points of PSK, and the (bits, points) of their Gray labels, most significant first."""
    points = np.arange(2**bits)
    labels = (points ^ points >> 1) >> np.arange(bits)[::-1, None] & 1
    return np.exp(1j * np.pi * (2 * points + 1) / 2**bits), labels


def psk_llrs(z: np.ndarray, bits: np.ndarray, order: np.ndarray, scale: float) -> np.ndarray:
    """The stream's max-log LLRs, given that a phasor u has the log-likelihood scale Re(z u*)."""
    llrs = []
    for cell in order:
        points, labels = _constellation(int(bits[cell]))
        fits = (z[cell] * points.conj()).real
        llrs += [fits[ones == 0].max() - fits[ones == 1].max() for ones in labels]
    return scale * np.array(llrs)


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


def matched_filter(planes: np.ndarray, weights: np.ndarray, x: np.ndarray | None) -> np.ndarray:
    """(symbols, M) of w^H y x*, from (symbols, N, 2, M) planes and those of one symbol or all."""
    return (_values(weights).conj() * _values(planes)).sum(axis=1) * (1 if x is None else x.conj())


def correlate_symbols(planes: np.ndarray, x: np.ndarray) -> np.ndarray:
    """(N, 2, M): the sum of x* y over the symbols."""
    sums = (x.conj()[:, None] * _values(planes)).sum(axis=0)
    return np.stack([sums.real, sums.imag], axis=1)
