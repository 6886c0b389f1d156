"""Measurements of the packet link."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..channel import MultipathChannel, exponential
from ..link import BUILT_IN, PacketReceiver, PacketTransmitter, Profile, layout_of
from .flowgraphs import items_a_second
from .timing import Figure, Row, interleave

_VALUES = 2**24  # of a stream: 128 MB, which no cache holds
_DISTINCT = 16  # packets, which then repeat with other noise
_HARDER = 3  # times as long, that the receiver may take at a profile's target SNR


class _Case(NamedTuple):
    profile: str
    antennas: int
    size: int
    snr_db: float
    target_snr_db: float
    copies: float  # the most time that it may take

    def name(self, snr_db: float) -> str:
        return f"{self.profile}, N = {self.antennas}, {self.size} B, {snr_db:g} dB"


_CASES = (
    _Case("coded-64", 64, 1500, 5, -3, 4),
    _Case("coded-20mhz", 8, 4000, 15, 6.5, 5),
    _Case("coded-4", 4, 1500, 15, 6, 8),
    _Case("coded-4", 4, 100, 15, 6, 15),
)


def _stream(case: _Case, snr_db: float, values: int, doppler: float = 0) -> np.ndarray:
    """Whole packets, back to back, through multipath."""
    profile, rng = BUILT_IN[case.profile], np.random.default_rng(1)
    transmitter = PacketTransmitter(profile)
    bursts = [transmitter(rng.bytes(case.size)) for _ in range(_DISTINCT)]
    count = max(values // (len(bursts[0]) * case.antennas), 1)
    covariance, noise = exponential(case.antennas, 0.7), profile.noise_power(snr_db)
    channel = MultipathChannel(
        covariance,
        noise,
        1,
        sample_rate=profile.sample_rate,
        doppler=doppler,
        frequency_offset=5e3,
        dc=0.01,
    )
    return channel(np.concatenate([bursts[i % _DISTINCT] for i in range(count)]))


def _values(seconds: float) -> int:
    """With no time to spend, the rows are only tried out."""
    return _VALUES if seconds else _VALUES // 32


def _a_sample(function: Callable[[], object], count: int) -> Callable[[], float]:
    def measure() -> float:
        started = time.perf_counter()
        function()
        return 1e9 * (time.perf_counter() - started) / count

    return measure


def _beside_a_copy(
    seconds: float, profile: Profile, stream: np.ndarray
) -> tuple[float, float, PacketReceiver]:
    """Nanoseconds for an N-vector."""
    receiver, copy = PacketReceiver(profile, stream.shape[1]), stream.copy()
    ours, baseline = interleave(
        seconds,
        _a_sample(lambda: receiver(stream), len(stream)),
        _a_sample(lambda: np.copyto(copy, stream), len(stream)),
    )
    return ours, baseline, receiver


def receiver(seconds: float) -> Iterator[Row | Figure]:
    for case in _CASES:
        for snr_db, copies in ((case.snr_db, 1), (case.target_snr_db, _HARDER)):
            stream = _stream(case, snr_db, _values(seconds))
            ours, baseline, used = _beside_a_copy(seconds, BUILT_IN[case.profile], stream)
            if used.lost or not used.good + used.repaired:
                raise RuntimeError("the receiver lost packets, so its time would mean nothing")
            yield Row(case.name(snr_db), ours, "copy", baseline, case.copies * copies, True)
    for name, antennas in (("coded-1", 1), ("coded-4", 4), ("coded-20mhz", 8), ("coded-64", 64)):
        shape = _values(seconds) // antennas, 2 * antennas
        noise = np.random.default_rng(1).standard_normal(shape, np.float32).view(np.complex64)
        ours, baseline, _ = _beside_a_copy(seconds, BUILT_IN[name], noise)
        yield Row(f"{name}, N = {antennas}, noise alone", ours, "copy", baseline, 2, True)
    case = _CASES[2]
    stream = _stream(case, case.target_snr_db + 3, _values(seconds), 400)
    ours, baseline, _ = _beside_a_copy(seconds, BUILT_IN[case.profile], stream)
    yield Figure(
        f"{case.name(case.target_snr_db + 3)}, 400 Hz of Doppler",
        f"{ours / baseline:.1f} times a copy",
    )
    case = _CASES[1]
    stream = _stream(case, -1, _values(seconds))
    ours, baseline, used = _beside_a_copy(seconds, BUILT_IN[case.profile], stream)
    share = used.lost / max(used.lost + used.good + used.repaired, 1)
    yield Figure(f"{case.name(-1)}, {share:.0%} lost", f"{ours / baseline:.1f} times a copy")


def _ldpc(seconds: float, size: int, iterations: int) -> Figure:
    """On noise, so that no iteration is spared."""
    profile = BUILT_IN["coded-8"]
    grid = layout_of(profile).resource_map(size)
    fec, bits = grid.fec, 2 * grid.places.size
    assert fec is not None
    llrs = np.random.default_rng(1).standard_normal(
        (2, grid.symbols * profile.carriers), np.float32
    )
    [nanoseconds] = interleave(seconds, _a_sample(lambda: fec.decode(llrs, iterations), bits))
    case = f"LDPC, rate 3/4, {bits} information bits, {iterations} iterations"
    return Figure(case, f"{1e3 / nanoseconds:.0f} Mbit/s")


def _transmitter(seconds: float, size: int) -> Figure:
    transmitter = PacketTransmitter(BUILT_IN["coded-20mhz"])
    payloads = [np.random.default_rng(seed).bytes(size) for seed in range(_DISTINCT)]
    count = _DISTINCT * len(transmitter(payloads[0]))
    [nanoseconds] = interleave(
        seconds, _a_sample(lambda: list(map(len, map(transmitter, payloads))), count)
    )
    return Figure(f"transmitter, coded-20mhz, {size} B", f"{1e3 / nanoseconds:.0f} MS/s")


def _flowgraph_rate(case: _Case, stream: np.ndarray, threads: int) -> float:
    """Million samples a second, from a stock source that repeats them."""
    from gnuradio import blocks, gr

    from ..blocks import packet_receiver

    flowgraph = gr.top_block()
    source = blocks.vector_source_c(stream.ravel(), True, case.antennas)
    block = packet_receiver(case.profile, case.antennas, threads=threads)
    flowgraph.connect(source, block)
    rate = items_a_second(flowgraph, source, 1.2) / 1e6
    if block.counts()["lost"]:
        raise RuntimeError("the receiver lost packets, so its rate would mean nothing")
    return rate


def link(seconds: float) -> Iterator[Figure]:
    yield _ldpc(seconds, 912, 10)
    yield from (_transmitter(seconds, size) for size in (100, 4000))
    for case in _CASES[:2]:
        stream = _stream(case, case.snr_db, _values(seconds) // 4)
        rates = (lambda n=n, c=case, s=stream: _flowgraph_rate(c, s, n) for n in (1, 2))
        one, two = interleave(3 * seconds, *rates) if seconds else [rate() for rate in rates]
        text = f"{one:.1f} MS/s on one thread, {two:.1f} on two"
        yield Figure(f"flowgraph, {case.name(case.snr_db)}", text)
