"""Sweeps of error rates, from Python."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import progress_bar
from ..channel import checked_covariance, checked_responses
from ..code import Code, CodeBase, checked_code
from ..files import Checkpoint, PathLike
from .point import Point
from .pools import open_pool
from .result import Result
from .runner import Runner
from .scenario import Scenario

DEFAULT_METHODS = ("ml", "abque", "hsnr", "ed")
_MOST_POINTS = 10_000


def check_sweep_size(count: int) -> None:
    """Refuse a sweep of so many points, before anything is built for it."""
    if not 1 <= count <= _MOST_POINTS:
        raise ValueError(f"the sweep has {count} points; it must have 1 to {_MOST_POINTS}")


def make_points(
    codes: Sequence[Code],
    scenarios: Sequence[Scenario],
    snrs: Sequence[float],
    methods: Sequence[str],
    seed: int,
) -> list[Point]:
    """Every combination, with the SNR changing fastest."""
    check_sweep_size(len(codes) * len(scenarios) * len(snrs))
    return [Point(*each, methods, seed) for each in itertools.product(codes, scenarios, snrs)]


@contextlib.contextmanager
def open_runner(
    workers: int | None, scheduler: str | None, checkpoint: Checkpoint, progress: bool = True
) -> Iterator[Runner]:
    """A runner with its pool and progress bar."""
    with (
        contextlib.closing(open_pool(workers, scheduler)) as pool,
        progress_bar(100, "%") if progress else contextlib.nullcontext() as bar,
    ):

        def show(fraction: float) -> None:
            if bar is not None:
                bar.update(int(100 * fraction) - bar.n)

        yield Runner(pool, checkpoint, show)


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def simulate(
    code: CodeBase | Iterable[CodeBase],
    snr_db: float | Iterable[float],
    *,
    antennas: int | Iterable[int] = 64,
    rho: float | Iterable[float] = 0.7,
    covariance: ArrayLike | None = None,
    rician_factor: float = 0.0,
    line_of_sight: ArrayLike | None = None,
    responses: ArrayLike | None = None,
    methods: str | Iterable[str] = DEFAULT_METHODS,
    errors: int = 200,
    codewords: int = 1_000_000,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> list[Result]:
    """Measure error rates for every combination of code, antennas, rho and SNR.

    Every method sees the same draws, and a seed gives the same numbers on any number of workers.

    Args:
        antennas, rho: the paper's exponential channel.
        covariance: (N, N) or (K, N, N), in place of that.
        rician_factor, line_of_sight: as for `Channel`.
        responses: (positions, subcarriers, N) measured channels, in place of any model. K evenly
            spaced subcarriers are replayed.
        methods: the detectors' names; "adaptive", after 500 codewords to learn from; "bque", the
            genie-aided bound; and "uncoded", ASK on the code's amplitudes.
        errors, codewords: a point stops once every method has that many codeword errors, or after
            that many codewords.
        workers: local threads; the default is one a core.
        scheduler: the address of a Dask scheduler, to run there instead.
        checkpoint: a file from which an interrupted call resumes. It is removed at the end.
        progress: show a progress bar.

    Returns:
        A result for each point and method, with the columns of `gr_pim simulate` as attributes.

    >>> [ml, ed] = simulate(Code((8, 8, 8, 8)), 5, methods=["ml", "ed"], errors=2000)
    >>> ml.ser_low < 2.26e-3 < ml.ser_high < ed.ser_low
    True
    """
    if responses is not None:
        if covariance is not None or rician_factor:
            raise ValueError("responses take the place of any model; give no covariance or factor")
        scenarios = [Scenario("measured", responses=checked_responses(responses))]
    else:
        if covariance is None:
            pairs = itertools.product(_listed(antennas), _listed(rho))
            scenarios = [Scenario.paper(*pair) for pair in pairs]
        else:
            scenarios = [Scenario("covariance", checked_covariance(covariance))]
        direct = None if line_of_sight is None else np.asarray(line_of_sight)
        scenarios = [scenario.with_rician(rician_factor, direct) for scenario in scenarios]
    codes = [Code(checked_code(each).partition, each.amplitudes) for each in _listed(code)]
    points = make_points(codes, scenarios, _listed(snr_db), _listed(methods), seed)
    kept = Checkpoint(checkpoint)
    with open_runner(workers, scheduler, kept, progress) as runner:
        results = runner.run(points, errors, codewords)
    kept.finish()
    return results
