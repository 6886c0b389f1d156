"""Counts the errors of one code, channel and SNR. This is all that a worker runs."""

import hashlib
import math
from collections.abc import Callable, Iterable

import numpy as np

from .._common import checks, lib
from ..adaptive import AdaptiveDetector
from ..channel import noise_power
from ..code import Code, count_errors, definition
from ..detector import (
    DETECTORS,
    checked_method,
    find_basis,
    method_forms,
    receiver_statistics,
    snr_eigenvalues,
)
from .scenario import Scenario

METHODS = (*DETECTORS, "adaptive", "bque", "uncoded")
_WARM_UP = 500  # codewords that the adaptive detector learns from before each chunk
_FAR = 2**50  # those come from this far along the same streams
# For each method: wrong symbols, bits and codewords, then the sums of their squares by codeword.
SUMS = 6

FormSource = Callable[[np.ndarray, int], np.ndarray]


class Point:
    """One point of a sweep. Codeword i and its fading depend on the seed and on i alone."""

    def __init__(
        self, code: Code, scenario: Scenario, snr_db: float, methods: Iterable[str], seed: int
    ) -> None:
        self.code, self.scenario, self.seed = code, scenario, checks.seed(seed)
        self.methods = tuple(dict.fromkeys(checked_method(m, code, METHODS) for m in methods))
        if not self.methods:
            raise ValueError(f"methods is empty; choose from {', '.join(METHODS)}")
        covariance = scenario.covariance(code.length)
        self.noise = noise_power(code, covariance, snr_db)
        self.snr_db, self.antennas = float(snr_db), covariance.shape[-1]
        # Found here, so that no worker's linear algebra has a say in the Gaussian model's draws.
        self.eigenvalues = snr_eigenvalues(code, covariance, self.noise)
        self.direct = (
            scenario.is_rayleigh and covariance.ndim == 2 and "adaptive" not in self.methods
        )

    def digest(self, *more: object) -> str:
        """A name for all that decides this point's counts."""
        scenario, code = self.scenario, self.code
        scalars = definition(code), self.snr_db, self.methods, self.seed, scenario.rician_factor
        digest = hashlib.sha256(repr((scalars, more)).encode())
        for array in (scenario.scattering, scenario.line_of_sight, scenario.responses):
            digest.update(
                b"none" if array is None else repr(array.shape).encode() + array.tobytes()
            )
        return digest.hexdigest()[:32]

    def largest_chunk(self) -> int:
        """About as many codewords as a tenth of a second allows."""
        code = self.code
        work = code.length * (self.antennas + 8 * len(self.methods))
        work *= 1 if self.direct else 4 + self.antennas // 8
        work += len(self.methods) * code.length * code.bits // 8
        if "viterbi" in self.methods:
            work += math.prod(count + 1 for count in code.partition)
        return max(2**28 // work, 8)

    def bits(self, method: str) -> int:
        """Bits in one of a method's codewords."""
        per_symbol = (len(self.code.partition) - 1).bit_length()
        return self.code.length * per_symbol if method == "uncoded" else self.code.bits

    def count(self, first: int, count: int) -> np.ndarray:
        """(methods, SUMS) over codewords [first, first + count)."""
        trial = _Trial(self, first)
        batch = max(2 ** (16 if self.direct else 20) // trial.samples_per_codeword, 1)
        sums = np.zeros((len(self.methods), SUMS), np.int64)
        for start in range(first, first + count, batch):
            size = min(batch, first + count - start)
            for row, errors in zip(sums, trial.errors(start, size)):
                wrong = errors[errors[:, 2] > 0]
                row += np.concatenate([wrong.sum(axis=0), (wrong**2).sum(axis=0)])
        return sums


class _Trial:
    """A point's kernels. All coded methods read their rows of one table of forms."""

    def __init__(self, point: Point, first: int) -> None:
        self._point, code = point, point.code
        self._eigenvalues = point.eigenvalues
        self.samples_per_codeword = code.length * (1 if point.direct else point.antennas)
        if not point.direct:
            covariance = point.scenario.covariance(code.length)
            self._gains, stack = receiver_statistics(code, covariance, point.noise)
            self._basis = find_basis(stack)
            self._eigenvalues = self._basis.eigenvalues
            self._channel = point.scenario.fading(code.length, point.noise, point.seed)

        self._energies = code.amplitudes**2
        self._readers, tables, row = {}, [], 0
        for method in point.methods:
            if method not in ("uncoded", "adaptive"):
                name = "abque" if method == "bque" else method
                forms = method_forms(name, self._energies, self._eigenvalues, point.antennas)
                if method == "bque":
                    forms = forms._replace(rule=lib.Rule.sort)
                tables.append(forms.weights)
                rows = slice(row, row := row + forms.weights.shape[1])
                self._readers[method] = rows, forms.decider(code)
        self._coded = (
            self._source(np.concatenate(tables, axis=1), self._energies) if tables else None
        )
        if "adaptive" in point.methods:
            self._adaptive = AdaptiveDetector(code, point.antennas)
            for start in range(_FAR + first, _FAR + first + _WARM_UP, 10):
                levels = lib.draw_codewords(code.partition, point.seed, start, 10)
                self._adaptive.learn(self._received(code.modulate(levels), start))
        if "uncoded" in point.methods:
            energies = self._energies / self._energies.mean()
            costs = method_forms("ml", energies, self._eigenvalues, point.antennas).weights
            self._uncoded = self._source(costs, energies)

    def _source(self, weights: np.ndarray, energies: np.ndarray) -> FormSource:
        """A function from (B, K) levels and their position to their (forms, B, K) table."""
        point, single = self._point, energies.astype(np.float32)
        if point.direct:
            return lambda levels, first: lib.draw_forms(
                weights[0], self._eigenvalues[0], single.take(levels), point.seed, first
            )
        fold, rows, _ = self._basis
        projection = lib.Projection(point.code.length, self._gains, fold, rows, weights)
        amplitudes = np.sqrt(single)
        return lambda levels, first: projection.apply(
            self._received(amplitudes.take(levels), first)
        )

    def _received(self, x: np.ndarray, first: int) -> np.ndarray:
        return self._channel(x.astype(np.complex64, copy=False), first * x.shape[1])

    def _uncoded_errors(self, first: int, count: int) -> np.ndarray:
        """Equally likely levels, each decided alone by ML, with Gray labels."""
        code = self._point.code
        generator = np.random.Philox(key=self._point.seed, counter=first * code.length)
        words = generator.random_raw(count * code.length).reshape(count, code.length)
        sent = (words % np.uint64(len(code.partition))).astype(np.uint8)
        flips = sent ^ self._uncoded(sent, first).argmin(axis=0).astype(np.uint8)
        symbols, bits = (
            (flips > 0).sum(axis=1),
            np.unpackbits(flips ^ flips >> 1, axis=1).sum(axis=1),
        )
        return np.stack([symbols, bits, symbols > 0], axis=1).astype(np.int64)

    def errors(self, first: int, count: int) -> Iterable[np.ndarray]:
        """For each method, what `count_errors` gives."""
        code = self._point.code
        sent = lib.draw_codewords(code.partition, self._point.seed, first, count)
        table = self._coded(sent, first) if self._coded else np.empty(0)
        for method in self._point.methods:
            if method == "uncoded":
                yield self._uncoded_errors(first, count)
                continue
            if method == "adaptive":
                y = self._received(code.modulate(sent), first)
                yield count_errors(code, sent, self._adaptive.detect(y))
                continue
            rows, decider = self._readers[method]
            forms = (
                np.take_along_axis(table[rows], sent[None], 0) if method == "bque" else table[rows]
            )
            yield count_errors(code, sent, decider.decide(forms)[0])
