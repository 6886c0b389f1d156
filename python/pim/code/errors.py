"""Counts errors between codewords."""

import numpy as np

from .base import CodeBase


def nearest_levels(code: CodeBase, x: np.ndarray) -> np.ndarray:
    """The levels of (B, K) noiseless amplitudes."""
    thresholds = (code.amplitudes[1:] + code.amplitudes[:-1]) / 2
    sizes = abs(x)
    return sum((sizes > value for value in thresholds), np.zeros(x.shape, np.uint8))


def count_errors(code: CodeBase, sent: np.ndarray, detected: np.ndarray) -> np.ndarray:
    """(B, 3): the wrong symbols, wrong bits and wrong codewords (0 or 1) in each of (B, K)."""
    errors = np.zeros((len(sent), 3), np.int64)
    differs = sent != detected
    wrong = np.flatnonzero(differs.any(axis=1))
    errors[wrong, 0] = differs[wrong].sum(axis=1)
    errors[wrong, 1] = (code.decode(sent[wrong]) != code.decode(detected[wrong])).sum(axis=1)
    errors[wrong, 2] = 1
    return errors
