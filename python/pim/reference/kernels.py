"""Twins of the compiled kernels, under their names."""

from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from ..detector import fold, rounded
from . import solvers
from .kalman import KalmanBank as KalmanBank
from .randomness import Fading as Fading
from .ranking import Ranking as Ranking

Rule = Enum("Rule", ["assignment", "sort"])


class Projection:
    """Weighted sums of each subcarrier's mode powers, its energy and 1."""

    def __init__(
        self,
        subcarriers: int,
        gains: np.ndarray,
        folds: bool,
        rows: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        self._gains, self._weights = gains, weights
        self._rows = rows @ fold(len(gains)) if folds else rows

    def apply(self, y: np.ndarray) -> np.ndarray:
        """(B, K, N) -> (forms, B, K)"""
        with np.errstate(all="ignore"):
            scaled = (y * self._gains)[..., None]
            energy = (abs(scaled) ** 2).sum(axis=2, keepdims=True)
            inputs = [abs(self._rows @ scaled) ** 2, energy, np.ones_like(energy)]
            forms = self._weights @ np.concatenate(inputs, axis=2)
            return forms[..., 0].transpose(2, 0, 1).astype(np.float32)


class CoarseProjection:
    """A projection whose (M, N) modes, and samples, are rounded to 16 bits."""

    def __init__(
        self,
        subcarriers: int,
        gains: np.ndarray,
        folds: bool,
        rows: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        self._gains, self._rows, self._weights = gains, rounded(rows), weights
        self._fold = fold(len(gains)) if folds else np.eye(len(gains))

    def apply(self, y: np.ndarray) -> np.ndarray:
        """(B, K, N) -> (forms, B, K)"""
        with np.errstate(all="ignore"):
            scaled = y * self._gains
            length = np.linalg.norm(scaled, axis=2, keepdims=True)
            coarse = rounded(scaled @ self._fold.T / length.clip(1e-300)) * length
            inputs = [abs(coarse @ self._rows.T) ** 2, length**2, np.ones_like(length)]
            forms = np.concatenate(inputs, axis=2) @ self._weights.T
            return forms.transpose(2, 0, 1).astype(np.float32)


class Recursion:
    """Weighted powers of first-order filters that run along the array."""

    def __init__(
        self,
        subcarriers: int,
        gains: np.ndarray,
        steps: np.ndarray,
        feedback: np.ndarray,
        weights: np.ndarray,
        constants: np.ndarray,
    ) -> None:
        self._gains, self._steps, self._feedback = gains, steps, feedback
        self._weights, self._constants = weights, constants

    def apply(self, y: np.ndarray) -> np.ndarray:
        """(B, K, N) -> (forms, B, K)"""
        scaled, forms = (y * self._gains)[..., None], self._constants
        last = innovations = np.zeros(1)
        for n, step in enumerate(self._steps):
            innovations = scaled[:, :, n] - step * last + self._feedback[:, n] * innovations
            forms, last = forms + self._weights[:, n] * abs(innovations) ** 2, scaled[:, :, n]
        return forms.transpose(2, 0, 1).astype(np.float32)


class Decider:
    """Turns (forms, B, K) into codewords: the cheapest, or those of one metric's order."""

    def __init__(self, partition: tuple[int, ...], rule: Rule, slopes: ArrayLike) -> None:
        self._partition, self._rule, self._slopes = partition, rule, np.asarray(slopes)

    def decide(self, forms: np.ndarray, reliability: bool = False) -> tuple[np.ndarray, ...]:
        levels = solvers.sort_levels(np.zeros(forms.shape[1:]), self._partition)
        margins = np.zeros(len(levels), np.float32)
        for i in np.flatnonzero(np.isfinite(forms).all(axis=(0, 2))):
            table = forms[:, i].T.astype(float)
            if self._rule is Rule.sort:
                levels[i] = solvers.sort_levels(table[:, 0], self._partition)
                margins[i] = (solvers.level_gaps(table[:, 0], self._partition) * self._slopes).min()
            else:
                levels[i] = solvers.transportation(table, self._partition)
                margins[i] = solvers.runner_up_margin(table, levels[i])
        return levels, margins, np.empty(0)


def step_costs(
    estimates: np.ndarray,
    slopes: np.ndarray,
    thresholds: np.ndarray,
    weights: np.ndarray,
    offset: float,
    least: float,
) -> np.ndarray:
    """(L, B, K), the top level's being 0, from (L - 1, B, K) estimates and (L - 1, K) lines."""
    with np.errstate(all="ignore"):
        gains = np.maximum(offset + (estimates[-1] * weights).sum(axis=1, keepdims=True), least)
        ratios = slopes[:, None] * (estimates - thresholds[:, None] * gains)
        from_the_top = np.concatenate([np.zeros_like(ratios[:1]), ratios[::-1]])
        return from_the_top.cumsum(axis=0)[::-1].astype(np.float32)


def codeword_signs(powers: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """(3, B) from (2, B, K): the energy, the strong modes' share, and the likeness to a pattern."""
    with np.errstate(all="ignore"):
        strong, energy = np.log(np.maximum(powers.sum(axis=-1), 0))
        centred = powers[1] / powers[1].mean(axis=1, keepdims=True) - 1
        likeness = centred @ pattern / (np.linalg.norm(centred, axis=1) + 1e-9)
        return np.array([energy, strong - energy, likeness], np.float32)


def sample_covariance(rows: np.ndarray) -> np.ndarray:
    """The (N, N) mean of y y^H over (T, N) samples."""
    rows = rows.astype(complex)
    return rows.T @ rows.conj() / len(rows)


def trellis_marginals(partition: tuple[int, ...], weights: np.ndarray) -> np.ndarray:
    """(B, K, L) chances of the levels, where a codeword's is the product of its weights."""
    tables = [solvers.forward_backward(table, partition) for table in weights]
    return np.array(tables, np.float32).reshape(weights.shape)
