"""Sweeps of error rates, from Python."""

import contextlib
import itertools
import math
import pickle
import warnings
from collections.abc import Iterable, Iterator, Sequence, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, progress_bar
from ..channel import checked_covariance, checked_responses
from ..code import Code, CodeBase, checked_code
from ..files import Checkpoint, PathLike
from .own import Factory, Own, with_own
from .point import Point
from .pools import open_pool
from .result import Result
from .rows import Rows
from .runner import Runner
from .scenario import Scenario

DEFAULT_METHODS = ("ml", "abque", "hsnr", "ed")
_MOST_POINTS = 10_000


def check_sweep_size(count: int) -> None:
    """Refuse a sweep of so many points, before anything is built for it."""
    if not 1 <= count <= _MOST_POINTS:
        raise ValueError(f"the sweep has {count} points; it must have 1 to {_MOST_POINTS}")


def checked_labels(labels: Sequence[str], count: int, what: str) -> Sequence[str]:
    if len(labels) != count or not all(isinstance(label, str) for label in labels):
        raise ValueError(f"labels must be one string for each {what}, so {count} in all")
    return labels


def make_points(
    codes: Sequence[Code],
    scenarios: Sequence[Scenario],
    snrs: Sequence[float],
    methods: Sequence[str | Own],
    seed: int,
    labels: Sequence[str] | None = None,
) -> list[Point]:
    """Every combination, with the SNR changing fastest. `labels` has a name for each code."""
    check_sweep_size(len(codes) * len(scenarios) * len(snrs))
    names = [""] * len(codes) if labels is None else checked_labels(labels, len(codes), "code")
    seed = checks.seed(seed)  # None draws one for all points
    return [
        Point(code, scenario, snr, methods, seed, name)
        for (code, name), scenario, snr in itertools.product(zip(codes, names), scenarios, snrs)
    ]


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


def listed(value: Any) -> list[Any]:
    """One value or many, without unrolling more than any sweep can have."""
    if isinstance(value, np.ndarray) and not value.ndim:
        return [value.item()]
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    values = list(itertools.islice(value, _MOST_POINTS + 1))
    if len(values) > _MOST_POINTS:
        count = len(value) if isinstance(value, Sized) else len(values)
        raise ValueError(f"the sweep has {count} points or more; it must have 1 to {_MOST_POINTS}")
    return values


def make_scenarios(
    antennas: int | Iterable[int],
    rho: float | Iterable[float],
    covariance: ArrayLike | None,
    responses: ArrayLike | None,
    rician_factor: float,
    line_of_sight: ArrayLike | None,
    points_each: int,
) -> list[Scenario]:
    """The channels that `simulate`'s arguments ask for, unless they make too large a sweep."""
    models = [listed(antennas), listed(rho)] if covariance is None and responses is None else []
    check_sweep_size(points_each * math.prod(map(len, models)))
    if responses is not None:
        if covariance is not None or rician_factor:
            raise ValueError("responses take the place of any model; give no covariance or factor")
        return [Scenario("measured", responses=checked_responses(responses))]
    if covariance is None:
        scenarios = [Scenario.paper(*pair) for pair in itertools.product(*models)]
    else:
        scenarios = [Scenario("covariance", checked_covariance(covariance))]
    direct = None if line_of_sight is None else np.asarray(line_of_sight)
    return [scenario.with_rician(rician_factor, direct) for scenario in scenarios]


def _pack(methods: Sequence[Own]) -> bool:
    """Whether all of them can go to a cluster."""
    for method in methods:
        try:
            method.pack()
        except pickle.PicklingError as error:
            warnings.warn(
                f"the sweep runs here on one worker, since {method.name} cannot be sent to the "
                f"cluster ({error}); make that object when the detector is built, not before",
                stacklevel=3,
            )
            return False
    return True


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
    interference: ArrayLike | None = None,
    methods: str | Factory | Iterable[str | Factory] = DEFAULT_METHODS,
    errors: int = 200,
    codewords: int = 1_000_000,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    labels: str | Iterable[str] | None = None,
) -> list[Result]:
    """Measure error rates for every combination of code, antennas, rho and SNR.

    Every method sees the same draws, and a seed gives the same numbers on any number of workers.

    Args:
        antennas, rho: the paper's exponential channel.
        covariance: (N, N) or (K, N, N), in place of that.
        rician_factor, line_of_sight: as for `Channel`.
        responses: (positions, subcarriers, N) measured channels, in place of any model. K evenly
            spaced subcarriers are replayed, with the positions in an order drawn from the seed. No
            number of errors stops a point before it has been through them all.
        interference: (N, N) or (K, N, N), as for `Channel` and `Detector`. It stays as it is while
            `snr_db` sets the noise, and each result's `channel` gives its SIR. Its units are those
            of `covariance`; the other channels have unit mean power.
        methods: the detectors' names; "adaptive", after 500 codewords to learn from; "bque", the
            genie-aided bound; and "uncoded", ASK on the code's amplitudes. Your own detector is a
            class or a function of `(code, covariance, noise_power)` that returns an object whose
            `detect(y)` takes (B, K, N) samples to (B, K) levels, each row a codeword. It is built
            anew for each chunk of codewords, and its rows take its `__name__`. It is told the
            `interference` if it has a parameter of that name.
        errors, codewords: a point stops once every method has that many codeword errors, or after
            that many codewords.
        workers: local threads; the default is one a core.
        scheduler: the address of a Dask scheduler, to run there instead.
        checkpoint: a file from which an interrupted call resumes. It is removed at the end.
            None is kept with a detector of your own, which may have changed.
        progress: show a progress bar.
        labels: a name for each code, which its results carry as `label`.

    Returns:
        A result for each point and method, with the columns of `gr_pim simulate` as attributes.
        The list shows as a table in Jupyter, and `plot` draws it.

    >>> [ml, ed] = simulate(Code((8, 8, 8, 8)), 5, methods=["ml", "ed"], errors=2000)
    >>> ml.ser_low < 2.26e-3 < ml.ser_high < ed.ser_low
    True
    """
    given, snrs = listed(code), listed(snr_db)
    scenarios = make_scenarios(
        antennas, rho, covariance, responses, rician_factor, line_of_sight, len(given) * len(snrs)
    )
    scenarios = [scenario.with_interference(interference) for scenario in scenarios]
    codes = [Code(checked_code(each).partition, each.amplitudes) for each in given]
    names = None if labels is None else listed(labels)
    chosen = with_own([methods] if callable(methods) else listed(methods))
    points = make_points(codes, scenarios, snrs, chosen, seed, names)
    own = [method for method in chosen if isinstance(method, Own)]
    if own and checkpoint is not None:
        checkpoint = None
        warnings.warn(
            f"the checkpoint is neither read nor written, since nothing can tell whether "
            f"{own[0].name}, or any code or data that it uses, has changed between two runs",
            stacklevel=2,
        )
    if scheduler is not None and workers is None and not _pack(own):
        workers, scheduler = 1, None
    kept = Checkpoint(checkpoint)
    with open_runner(workers, scheduler, kept, progress) as runner:
        results = runner.run(points, errors, codewords)
    kept.finish()
    return Rows(results)
