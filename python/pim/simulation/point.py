"""Counts the errors of one code, channel and SNR. This is all that a worker runs."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._common import checks
from ..channel import mean_power, noise_power
from ..code import Code, definition
from ..detector import checked_method, snr_eigenvalues
from .draws import Draws, ModeDraws, SampleDraws, Told
from .methods import KINDS, METHODS, Batch, Counter, Method
from .own import Own
from .result import Result, rate_columns
from .scenario import Scenario


class _Sums(NamedTuple):
    """One method's errors, and the sums of their squares by codeword."""

    symbols: int
    bits: int
    codewords: int
    symbols_squared: int
    bits_squared: int
    codewords_squared: int


def _named(method: str | Own, code: Code) -> tuple[str, Method]:
    if isinstance(method, Own):
        return method.name, method
    name = checked_method(method, code, METHODS)
    return name, KINDS[name]


class Point:
    """One point of a sweep: a `Job` whose trials are codewords. `label` names its code."""

    def __init__(
        self,
        code: Code,
        scenario: Scenario,
        snr_db: float,
        methods: Iterable[str | Own],
        seed: int,
        label: str = "",
    ) -> None:
        self.code, self.scenario, self.seed, self.label = code, scenario, checks.seed(seed), label
        self._kinds = dict(_named(method, code) for method in methods)
        self.methods = tuple(self._kinds)
        if not self.methods:
            raise ValueError(f"methods is empty; choose from {', '.join(METHODS)}")
        self.sums_shape: tuple[int, ...] = len(self.methods), len(_Sums._fields)
        self.least_trials = scenario.positions
        covariance = scenario.covariance(code.length)
        self.snr_db, self.antennas = checks.number("snr_db", snr_db), covariance.shape[-1]
        self._noise = noise_power(code, covariance, snr_db)
        # Found here, so that no worker's linear algebra has a say in the Gaussian model's draws.
        self._eigenvalues = snr_eigenvalues(code, covariance, self._noise, scenario.interference)
        self._needs_samples = (
            not scenario.is_rayleigh
            or covariance.ndim == 3
            or (scenario.interference is not None and scenario.interference.ndim == 3)
            or any(kind.needs_samples for kind in self._kinds.values())
        )

    def digest(self, *more: object) -> str:
        """A name for all that decides this point's counts."""
        scenario, code = self.scenario, self.code
        scalars = definition(code), self.snr_db, self.methods, self.seed, scenario.rician_factor
        text = repr((scalars, more)).encode()
        return hashlib.sha256(text + scenario.fingerprint()).hexdigest()[:32]

    def largest_chunk(self) -> int:
        """About as many codewords as a tenth of a second allows."""
        code = self.code
        work = code.length * (self.antennas + 8 * len(self.methods))
        work *= 4 + self.antennas // 8 if self._needs_samples else 1
        work += len(self.methods) * code.length * code.bits // 8
        work += sum(kind.extra_work(code) for kind in self._kinds.values())
        return max(2**28 // work, 8)

    def count(self, first: int, count: int) -> np.ndarray:
        """A row of `_Sums` for each method, over codewords [first, first + count)."""
        draws = self._draws()
        counters = [kind.counter(draws, first) for kind in self._kinds.values()]
        sums = np.zeros(self.sums_shape, np.int64)
        for batches in _batches(draws, counters, first, first + count):
            for row, counter, batch in zip(sums, counters, batches):
                errors = counter.errors(batch)
                wrong = errors[errors[:, 0] > 0]
                row += np.concatenate([wrong.sum(axis=0), (wrong**2).sum(axis=0)])
        return sums

    def errors(self, sums: np.ndarray) -> int:
        """The wrong codewords of the method that has the fewest."""
        return min(_Sums(*row).codewords for row in sums.tolist())

    def results(self, trials: int, sums: np.ndarray) -> list[Result]:
        """One for each method, from what `count` added up to."""
        rows = zip(self.methods, sums.tolist())
        return [self._result(method, trials, _Sums(*row)) for method, row in rows]

    def _result(self, method: str, trials: int, sums: _Sums) -> Result:
        code, kind = self.code, self._kinds[method]
        symbols, bits = kind.least_error(code)
        return Result(
            method=method,
            snr_db=self.snr_db,
            antennas=self.antennas,
            rho=self.scenario.rho,
            partition=code.partition,
            **rate_columns("ser", sums.symbols, sums.symbols_squared, trials, code.length, symbols),
            **rate_columns("ber", sums.bits, sums.bits_squared, trials, kind.bits(code), bits),
            **rate_columns("cer", sums.codewords, sums.codewords_squared, trials, 1, 1),
            codewords=trials,
            codeword_errors=sums.codewords,
            amplitudes=tuple(code.amplitudes.tolist()),
            channel=self._channel_label(),
            seed=self.seed,
            label=self.label,
        )

    def _channel_label(self) -> str:
        """It names any interference, which the SNR leaves out."""
        scenario = self.scenario
        if scenario.interference is None:
            return scenario.label
        sir = mean_power(scenario.covariance(self.code.length)) / mean_power(scenario.interference)
        return f"{scenario.label}, interference at SIR {round(10 * np.log10(sir), 2) + 0:g} dB"

    def _draws(self) -> Draws:
        code, scenario = self.code, self.scenario
        if not self._needs_samples:
            return ModeDraws(code, self.seed, self._eigenvalues, self.antennas)
        channel = scenario.fading(code.length, self._noise, self.seed, shuffled=True)
        told = Told(scenario.covariance(code.length), self._noise, scenario.interference)
        return SampleDraws(code, self.seed, told, channel)


def _batches(draws: Draws, counters: list[Counter], first: int, end: int) -> Iterator[list[Batch]]:
    """Batch after batch, as each counter sees it: with its own rows of one table of forms."""
    wanted = [counter.weights for counter in counters if counter.weights is not None]
    rows = [0 if counter.weights is None else counter.weights.shape[1] for counter in counters]
    energies = draws.code.amplitudes**2
    forms = draws.forms(np.concatenate(wanted, axis=1), energies) if wanted else None
    for start in range(first, end, draws.batch):
        sent = draws.codewords(start, min(draws.batch, end - start))
        table = forms(sent, start) if forms else np.empty(0)
        yield [Batch(start, sent, own) for own in np.split(table, np.cumsum(rows)[:-1])]
