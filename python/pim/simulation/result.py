"""Error rates and their confidence intervals."""

from dataclasses import dataclass
from typing import Any

from scipy import special

_TAIL = 0.025


@dataclass(frozen=True)
class Result:
    """One method's error rates at one point: of symbols, bits and codewords.

    `_low` and `_high` bound a 95% confidence interval. With no errors the rate and its low end are
    0, and the high end is an upper bound. `rho` is None unless the channel is exponential.
    `label` is the caller's name for the code.
    """

    method: str
    snr_db: float
    antennas: int
    rho: float | None
    partition: tuple[int, ...]
    ser: float
    ser_low: float
    ser_high: float
    ber: float
    ber_low: float
    ber_high: float
    cer: float
    cer_low: float
    cer_high: float
    codewords: int
    codeword_errors: int
    amplitudes: tuple[float, ...]
    channel: str
    seed: int
    label: str = ""


def interval(
    errors: float, squares: float, codewords: int, size: int, burst: float
) -> tuple[float, float, float]:
    """A rate and its interval, from the sum and sum of squares of errors in codewords of `size`.

    Errors within a codeword come together, so the Clopper-Pearson interval is taken on counts that
    are divided by how far their variance exceeds the binomial's (Korn and Graubard's method). With
    no errors to measure that on, they are taken to come `burst` at a time.
    """
    trials = codewords * size
    if 0 < errors < trials:
        burst = max((squares - errors**2 / codewords) / (errors * (1 - errors / trials)), 1)
    wrong, right = errors / burst, (trials - errors) / burst
    low = special.betaincinv(wrong, right + 1, _TAIL) if wrong else 0.0
    high = special.betaincinv(wrong + 1, right, 1 - _TAIL) if right else 1.0
    return errors / trials, float(low), float(high)


def rate_columns(
    name: str, errors: int, squares: int, codewords: int, size: int, burst: float
) -> dict[str, Any]:
    """`interval`, under the names of a rate's three columns."""
    ends = interval(errors, squares, codewords, size, burst)
    return dict(zip((name, f"{name}_low", f"{name}_high"), ends))
