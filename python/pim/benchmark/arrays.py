"""Measurements of the array API."""

import multiprocessing
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection

import numpy as np

from .._common import require
from ..adaptive import AdaptiveDetector
from ..channel import Channel, MeasuredChannel, exponential
from ..simulation import Point, Scenario
from .baselines import NumpyLink
from .timing import Figure, Row, interleave, percentiles, timed
from .workload import Workload, moving_array, still_array, unstructured


def detectors(seconds: float) -> Iterator[Row]:
    paper, general, methods = Workload(), Workload(unstructured(64)), ("ml", "abque", "hsnr")
    cases = [
        ("paper's covariance", paper, methods, 3.0),
        ("Hermitian Toeplitz", Workload(exponential(64, 0.7 * np.exp(0.5j))), methods, 1.5),
        ("unstructured, N = 16", Workload(unstructured(16)), methods, 1 / 1.5),
        ("unstructured, N = 64", general, methods[:1], 2.2),
        ("unstructured, N = 64", general, methods[1:], 1 / 1.1),
        ("unstructured, N = 256", Workload(unstructured(256)), methods, 1 / 1.1),
        ("6561 states", paper, ("viterbi",), 1 / 2.5),
    ]
    for name, load, names, target in cases:
        product, *times = interleave(seconds, load.product(), *map(load.detection, names))
        for method, ours in zip(names, times):
            yield Row(f"{method}, {name}", ours, "product", product, target)

    copy = np.empty_like(paper.y)
    copying = timed(lambda: np.copyto(copy, paper.y), paper.batch)
    ours, baseline = interleave(seconds, paper.detection("ed"), copying)
    yield Row("ed", ours, "copy", baseline, 1 / 2.5)

    large = Workload(partition=(128,) * 8)
    link, costs = NumpyLink(large), large.detector().costs(large.y[:2])
    solving = timed(lambda: [link.assign(table) for table in costs], len(costs))
    ours, baseline = interleave(seconds, large.detection(), solving)
    yield Row("ml, K = 1024, L = 8", ours, "SciPy solver", baseline, 100)


def transmitter(seconds: float) -> Iterator[Row]:
    load = Workload()
    code, link, channel = load.code, NumpyLink(load), Channel(load.covariance, load.noise, 1)
    ours, baseline = interleave(
        seconds,
        timed(lambda: channel(load.x), load.batch),
        timed(lambda: link.channel(load.x), load.batch),
    )
    yield Row("channel emulator", ours, "NumPy", baseline, 5)

    data, shape = np.packbits(load.bits), load.bits.shape
    mapping, demapping, detection = interleave(
        seconds,
        timed(lambda: code.modulate(code.encode(np.unpackbits(data).reshape(shape))), load.batch),
        timed(lambda: np.packbits(code.decode(load.levels)), load.batch),
        load.detection(),
    )
    yield Row("mapper", mapping, "ml", detection, 4)
    yield Row("demapper", demapping, "ml", detection, 4)


def simulation(seconds: float) -> Iterator[Row]:
    load = Workload()
    link, point = NumpyLink(load), Point(load.code, Scenario.paper(64, 0.7), 10, ["ml"], 1)
    ours, baseline = interleave(
        seconds,
        timed(lambda: point.count(0, 10_000), 10_000),
        timed(lambda: link.simulate(load.batch), load.batch),
    )
    yield Row("simulation", ours, "NumPy", baseline, 15)


def _learning(load: Workload, batches: list[np.ndarray]) -> Callable[[], float]:
    """A measurement over a few memories of codewords, so that it has its share of learning."""
    learner, stream = AdaptiveDetector(load.code, 64), (batches * 7)[:56]
    return timed(lambda: [learner.detect(y) for y in stream], len(stream) * load.batch)


def adaptive(seconds: float) -> Iterator[Row]:
    load, rng = Workload(unstructured(64)), np.random.default_rng(2)
    sent = [rng.permuted(load.x, axis=1) for _ in range(14)]
    fading = Channel(load.covariance, load.noise, 2)
    still = MeasuredChannel(still_array(load.code.length), load.noise, 2)
    responses = moving_array(load.covariance, 300, len(sent) * load.batch, load.code.length)
    noise = [fading(np.zeros_like(x)) for x in sent]
    moving = [h * x[..., None] + z for h, x, z in zip(np.split(responses, len(sent)), sent, noise)]
    cases = [
        ("adaptive, learning a still array", list(map(still, sent[:8])), 3),
        ("adaptive, learning in fading", list(map(fading, sent[:8])), 1.2),
        ("adaptive, Doppler period of 300", moving, 1 / 5),
    ]
    learners = [_learning(load, batches) for _, batches, _ in cases]
    product, *times = interleave(3 * seconds, load.product(), *learners)
    for (name, _, target), ours in zip(cases, times):
        yield Row(name, ours, "product", product, target)


def _sustained(load: Workload, threads: int) -> float:
    """Microseconds a codeword, over many batches in a row."""
    detector, repeats = load.detector(threads=threads), 40
    started = time.perf_counter()
    for _ in range(repeats):
        detector.detect(load.y)
    return 1e6 * (time.perf_counter() - started) / (repeats * load.batch)


def _second_process(pipe: Connection) -> None:
    require("threadpoolctl", "gr_pim bench").threadpool_limits(1)
    load = Workload()
    while pipe.recv():
        pipe.send(_sustained(load, 1))


def threads(seconds: float) -> Iterator[Row | Figure]:
    load, (near, far) = Workload(), multiprocessing.Pipe()
    context = multiprocessing.get_context("spawn")
    process = context.Process(target=_second_process, args=[far], daemon=True)
    process.start()
    far.close()

    def two_processes() -> float:
        near.send(True)
        return 1 / (1 / _sustained(load, 1) + 1 / near.recv())

    try:
        two_processes()
        one, two, apart = interleave(
            3 * seconds, lambda: _sustained(load, 1), lambda: _sustained(load, 2), two_processes
        )
    finally:
        process.terminate()
    yield Row("ml, two threads", two, "one thread", one, min(1.7, one / apart))
    yield Figure("two independent processes", f"{one / apart:.2f} times one")
    yield Figure("ml on two threads", f"{load.code.length / two:.1f} million subcarriers/s")


def scaling(seconds: float) -> Iterator[Figure]:
    load = Workload()
    detector, lone, waits = load.detector(), load.y[:1], []
    for _ in range(2000):
        started = time.perf_counter()
        detector.detect(lone)
        waits.append(time.perf_counter() - started)
    yield Figure("one codeword, array API", percentiles(waits))

    others = Workload(batch=2560), Workload(partition=(80,) * 4)
    base, many, long = interleave(seconds, *(each.detection() for each in (load, *others)))
    yield Figure("ten times the batch", f"{10 * many / base:.1f} times the time")
    yield Figure("ten times K", f"{long / base:.1f} times the time")

    for antennas in (8, 64, 256):
        pair = Workload(exponential(antennas, 0.7)), Workload(unstructured(antennas))
        times = interleave(seconds, *(each.detection() for each in pair))
        paper, other = (load.code.length / each for each in times)
        text = f"{paper:.3g} million subcarriers/s; {other:.3g} if unstructured"
        yield Figure(f"ml on one core, N = {antennas}", text)
