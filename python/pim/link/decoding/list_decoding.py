"""CRC-aided list decoding: the next most likely packets, in order.

A codeword's nearest rivals swap the levels of two subcarriers. A best-first search over sets of
such swaps gives the packets by rising cost, and the CRC picks among them.
"""

import heapq
from collections.abc import Iterator

import numpy as np

_LEAST_RELIABLE = 64  # subcarriers of a codeword whose swaps are looked at: all, in built-in codes


def _cheapest_swaps(costs: np.ndarray, levels: np.ndarray, margins: np.ndarray, count: int) -> list:
    """Up to `count` of (extra cost, codeword, subcarrier, subcarrier), the cheapest first."""
    # A codeword's cheapest swap costs at least its margin, so the surest ones have none to offer.
    chosen = np.argsort(margins, kind="stable")[:count]
    table, decided = costs[:, chosen].transpose(1, 2, 0), levels[chosen, :, None].astype(int)
    extra = table - np.take_along_axis(table, decided, axis=2)
    gaps = np.where(decided == np.arange(len(costs)), np.inf, extra).min(axis=2)
    picks = np.argsort(gaps, axis=1, kind="stable")[:, :_LEAST_RELIABLE, None]
    extra, decided = (np.take_along_axis(each, picks, axis=1) for each in (extra, decided))
    moves = np.take_along_axis(extra, decided.swapaxes(1, 2), axis=2)  # i takes j's level
    swaps = np.where(decided < decided.swapaxes(1, 2), moves + moves.swapaxes(1, 2), np.inf)
    best = np.argpartition(swaps, min(count, swaps.size - 1), axis=None)[:count]
    return sorted(
        (float(swaps[c, i, j]), int(chosen[c]), int(picks[c, i, 0]), int(picks[c, j, 0]))
        for c, i, j in zip(*np.unravel_index(best, swaps.shape))
        if np.isfinite(swaps[c, i, j])
    )


def runners_up(
    costs: np.ndarray, levels: np.ndarray, margins: np.ndarray, count: int
) -> Iterator[tuple[list[int], np.ndarray]]:
    """Up to `count` other packets, by rising cost: which codewords differ, and their levels.

    Each is the decision with a set of swaps, no two of which share a subcarrier.

    Args:
        costs: (L, B, K).
        levels, margins: (B, K) and (B,), the cheapest codewords and their reliabilities.
    """
    with np.errstate(invalid="ignore"):
        swaps = _cheapest_swaps(costs, levels, margins, count) if count else []
    # Every set comes once, from the set whose last swap it replaces by the next or follows.
    heap: list[tuple[float, tuple[int, ...]]] = [(swaps[0][0], (0,))] if swaps else []
    seen: set[bytes] = set()
    while heap and len(seen) < count:
        total, members = heapq.heappop(heap)
        touched = [(swaps[m][1], k) for m in members for k in swaps[m][2:]]
        valid = len(set(touched)) == len(touched)
        if (following := members[-1] + 1) < len(swaps):
            step = swaps[following][0]
            heapq.heappush(heap, (total - swaps[members[-1]][0] + step, (*members[:-1], following)))
            if valid:
                heapq.heappush(heap, (total + step, (*members, following)))
        if valid:
            rows = sorted({codeword for codeword, _ in touched})
            changed = levels[rows]
            for _, codeword, i, j in (swaps[m] for m in members):
                row = changed[rows.index(codeword)]
                row[i], row[j] = row[j], row[i]
            if (key := str(rows).encode() + changed.tobytes()) not in seen:
                seen.add(key)
                yield rows, changed
