"""Which levels random bits put on which subcarriers."""

import numpy as np

from .base import CodeBase


def level_shares(code: CodeBase) -> np.ndarray:
    """(L, K): how often each subcarrier takes each level, in the codewords that bits map to.

    Those are the first 2^bits in lexicographic order, so the first subcarriers lean to low levels.
    """
    shares, left = np.zeros((len(code.partition), code.length)), np.array(code.partition)
    size, wanted = code.size, 1 << code.bits
    for k in range(code.length):
        # Of the `size` codewords that begin as the last one does, `wanted` are still to be counted.
        for level in np.flatnonzero(left).tolist():
            branch = size * int(left[level]) // (code.length - k)
            left[level] -= 1
            shares[level, k] += min(branch, wanted) / (1 << code.bits)
            if branch > wanted:
                size = branch
                break
            shares[:, k + 1 :] += branch / (1 << code.bits) * left[:, None] / max(left.sum(), 1)
            wanted -= branch
            left[level] += 1
        if wanted << 30 < 1 << code.bits:
            break
    return shares / shares.sum(axis=0)
