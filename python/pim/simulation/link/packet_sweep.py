"""Sweeps of packet error rates, from Python and from `gr_pim simulate --profile`."""

import dataclasses
import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._common import checks
from ...channel import has_line_of_sight
from ...files import Checkpoint, PathLike, load_profile
from ...link import BUILT_IN, SAMPLE_RMS, Profile
from ..rows import Rows
from ..scenario import Scenario
from ..sweep import check_sweep_size, checked_labels, listed, make_scenarios, open_runner
from .air import impairments_of
from .baseline import with_baselines
from .packets import PacketPoint, PacketResult
from .shared_air import SharedAirPoint


def _name_of(given: Profile | PathLike | int, index: int) -> str:
    if not isinstance(given, Profile):
        return str(given)
    return next((name for name, each in BUILT_IN.items() if each is given), f"profile {index + 1}")


def _profiles(given: list[Any], labels: Any, rate: float | None) -> list[tuple[str, Profile]]:
    """Each with the name that its rows carry."""
    profiles = list(map(load_profile, given))
    if rate is not None:
        profiles = [dataclasses.replace(each, sample_rate=rate) for each in profiles]
    names = map(_name_of, given, itertools.count()) if labels is None else listed(labels)
    return list(zip(checked_labels(list(names), len(given), "profile"), profiles))


def _scenarios(
    antennas: Any,
    rho: Any,
    covariance: Any,
    factor: float,
    direct: Any,
    responses: Any,
    position: int | None,
    points_each: int,
) -> list[Scenario]:
    if isinstance(covariance, list) and covariance and isinstance(covariance[0], Scenario):
        return covariance  # the command's, which are labelled with their geometry or their file
    if position is not None and responses is None:
        raise ValueError("position chooses among measured responses; give those, or leave it out")
    if responses is not None and checks.numeric("responses", responses).ndim == 2:
        responses = np.asarray(responses)[None]
    model = 64 if antennas is None else antennas, 0.7 if rho is None else rho
    scenarios = make_scenarios(*model, covariance, responses, factor, direct, points_each)
    if covariance is not None or responses is not None:
        count = scenarios[0].antennas
        if rho is not None or (antennas is not None and listed(antennas) != [count]):
            raise ValueError(
                f"a covariance or responses fix the correlation and the antennas, here {count}; "
                "leave out rho and antennas"
            )
    return scenarios


def _numbers(name: str, values: Any) -> list[float]:
    return [checks.number(name, each) for each in listed(values)]


def simulate_packets(
    profile: Profile | PathLike | int | Iterable[Profile | PathLike | int],
    snr_db: float | Iterable[float],
    *,
    antennas: int | Iterable[int] | None = None,
    packet_size: int = 1024,
    packets: int = 1000,
    errors: int = 200,
    rho: float | Iterable[float] | None = None,
    covariance: ArrayLike | None = None,
    rician_factor: float = 0.0,
    line_of_sight: ArrayLike | None = None,
    responses: ArrayLike | None = None,
    position: int | None = None,
    doppler: float | Iterable[float] = 0.0,
    transmitters: int | Iterable[int] | None = None,
    interferer_db: float | Iterable[float | None] | None = None,
    baseline: bool = False,
    sample_rate: float | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    labels: str | Iterable[str] | None = None,
    **channel: Any,
) -> list[PacketResult]:
    """Measure packet error rates for every combination of the arguments that take lists.

    Each packet has random bytes, and goes through its own draw of the time-domain channel to a new
    receiver, which has to find it. A seed gives the same numbers on any number of workers.

    Args:
        profile: a `Profile`, or what `load_profile` takes.
        snr_db: on the occupied carriers of one antenna.
        antennas, rho: the paper's exponential correlation. The defaults are 64 and 0.7.
        packet_size: in bytes.
        packets, errors: a point stops after that many packets, or once that many are lost.
        covariance: (N, N), in place of `antennas` and `rho`. It is scaled to unit mean power.
        rician_factor, line_of_sight: as for `MultipathChannel`.
        responses: (positions, subcarriers, N) or (subcarriers, N), measured across the whole band,
            in place of any model. The positions take turns, each at unit power.
        position: the only one of them to use.
        doppler: the greatest Doppler shift, in Hz.
        transmitters: how many send at once, each at this SNR and through a channel of its own.
        interferer_db: white noise through a channel of its own, over one transmitter's power.
        baseline: add the rows of pilot-aided QAM, and then of the outage limit, at the same net
            rate and on the same channels. Every row then has a `scheme`: pim, qam or outage.
        sample_rate: in place of the profile's.
        workers, scheduler, checkpoint, progress: as for `simulate`.
        labels: a name for each profile, which its results carry as `profile`.
        **channel: any other keyword of `MultipathChannel`, such as `taps` or `frequency_offset`,
            with its meaning and default there. For `tone_power`, a burst's mean power is 1/16.

    Returns:
        A result for each point, with the columns of `gr_pim simulate --profile` as attributes. The
        SNR changes fastest. The list shows as a table in Jupyter, and `plot` draws it.

    >>> [weak, strong] = simulate_packets("coded-4", [-10, 15], antennas=4, packets=3)
    >>> weak.per, strong.per
    (1.0, 0.0)
    """
    most, seed = checks.integer("packets", packets, 1, 10**14), checks.seed(seed)
    size = checks.integer("packet size", packet_size, 1)
    if baseline and not (transmitters is None and interferer_db is None):
        raise ValueError(
            "the baseline's receiver rejects no interference, so that would be no fair comparison; "
            "leave out the baseline, or the transmitters and the interferer"
        )
    profiles = _profiles(listed(profile), labels, sample_rate)
    lists: list[list[Any]] = [
        _numbers("doppler", doppler),
        listed(1 if transmitters is None else transmitters),
        [db if db is None else checks.number("interferer_db", db) for db in listed(interferer_db)],
        _numbers("snr_db", snr_db),
    ]
    check_sweep_size(points_each := len(profiles) * math.prod(map(len, lists)))
    scenarios = _scenarios(
        antennas, rho, covariance, rician_factor, line_of_sight, responses, position, points_each
    )
    if line_of_sight is not None and has_line_of_sight(channel.get("tdl")):
        direct = checks.numeric("line_of_sight", line_of_sight)
        scenarios = [dataclasses.replace(each, line_of_sight=direct) for each in scenarios]

    fixed = size, position, impairments_of(channel, SAMPLE_RMS**2), seed
    points = [
        PacketPoint(name, each, scenario, snr, shift, *fixed)
        if transmitters is None and interferer_db is None
        else SharedAirPoint(name, each, scenario, snr, shift, *fixed, count, interferer)
        for (name, each), scenario, shift, count, interferer, snr in itertools.product(
            profiles, scenarios, *lists
        )
    ]
    if baseline:
        points = with_baselines(points)
    budgets = [max(most // point.packets_a_trial, 1) for point in points]
    # The command brings its own, and keeps it until the table has been written.
    kept = checkpoint if isinstance(checkpoint, Checkpoint) else Checkpoint(checkpoint)
    with open_runner(workers, scheduler, kept, progress) as runner:
        results = runner.run(points, errors, budgets)
    if kept is not checkpoint:
        kept.finish()
    return Rows(results)
