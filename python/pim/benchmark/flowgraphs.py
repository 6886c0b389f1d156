"""Measurements under GNU Radio's scheduler."""

import multiprocessing
import queue
import resource
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from .timing import Figure, Row, interleave, percentiles
from .workload import Workload


def _detector(load: Workload) -> Any:
    from ..blocks import detector_cb

    return detector_cb(load.code, load.covariance, load.noise)


def items_a_second(flowgraph: Any, block: Any, seconds: float) -> float:
    """That a block writes, once the flowgraph has run for a third of that time."""
    flowgraph.start()
    try:
        time.sleep(seconds / 3)
        first, started = block.nitems_written(0), time.perf_counter()
        time.sleep(seconds)
        return max(block.nitems_written(0) - first, 1) / (time.perf_counter() - started)
    finally:
        flowgraph.stop()
        flowgraph.wait()


def _stream_time(load: Workload, detect: bool) -> float:
    """Microseconds a codeword from a stock source to a stock sink, with or without the detector."""
    from gnuradio import blocks, gr

    flowgraph = gr.top_block()
    last = blocks.vector_source_c(load.y.ravel(), True, load.y[0].size)
    if detect:
        source, last = last, _detector(load)
        flowgraph.connect(source, last, blocks.null_sink(load.code.length))
    else:
        last.set_min_output_buffer(0, 2 * load.batch)  # a stock buffer holds a few items
        flowgraph.connect(last, blocks.null_sink(load.y[0].nbytes))
    return 1e6 / items_a_second(flowgraph, last, 0.3)


def _latencies(load: Workload) -> list[float]:
    from gnuradio import gr

    from ..blocks import CallbackSink, QueueSource, item

    sent: queue.Queue[np.ndarray | None] = queue.Queue()
    arrived: queue.Queue[float] = queue.Queue()
    flowgraph, waits = gr.top_block(), []
    flowgraph.connect(
        QueueSource(item(np.complex64, load.y[0].size), sent),
        _detector(load),
        CallbackSink(item(np.uint8, load.code.length), lambda _: arrived.put(time.perf_counter())),
    )
    flowgraph.start()
    try:
        for _ in range(500):
            time.sleep(0.001)
            started = time.perf_counter()
            sent.put(load.y[0].reshape(1, -1))
            waits.append(arrived.get(timeout=10) - started)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    return waits


def peak_memory(
    partition: tuple[int, ...], antennas: int, seconds: float
) -> list[tuple[int, float]]:
    """Codewords so far and the peak MB, early and late in an endless loopback."""
    # A spawned process would inherit this one's peak. The server has loaded nothing when it forks.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([])
    with context.Pool(1) as fresh:
        return fresh.apply(_peak_memory, (partition, antennas, seconds))


def _peak_memory(
    partition: tuple[int, ...], antennas: int, seconds: float
) -> list[tuple[int, float]]:
    from gnuradio import blocks, gr

    from ..blocks import demapper_bb, mapper_bc, simo_channel_cc
    from ..channel import exponential

    load, flowgraph = Workload(exponential(antennas, 0.7), partition, batch=1), gr.top_block()
    detector, readings = _detector(load), []
    flowgraph.connect(
        blocks.vector_source_b(list(range(256)), True),
        mapper_bc(load.code),
        simo_channel_cc(load.code.length, load.covariance, load.noise, 1),
        detector,
        demapper_bb(load.code),
        blocks.null_sink(1),
    )
    flowgraph.start()
    for pause in (seconds, 4 * seconds):
        time.sleep(pause)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # in bytes on macOS, or else KB
        readings.append(
            (detector.nitems_written(0), peak / (1e6 if sys.platform == "darwin" else 1e3))
        )
    flowgraph.stop()
    flowgraph.wait()
    return readings


def flowgraph(seconds: float) -> Iterator[Row | Figure]:
    load = Workload()
    _detector(load)  # says what is missing, if GNU Radio is
    detection = load.detection()
    ours, source, baseline = interleave(
        4 * seconds,
        lambda: _stream_time(load, detect=True),
        lambda: _stream_time(load, detect=False),
        lambda: interleave(0.1, detection)[0],
    )
    yield Row("detector block", ours, "array API", baseline, 0.6)
    yield Figure("the block's source alone", f"{source:.2f} us a codeword")
    yield Figure("one codeword, flowgraph", percentiles(_latencies(load)))
    readings = peak_memory(load.code.partition, 64, seconds)
    text = ", ".join(f"{size:.0f} MB after {count} codewords" for count, size in readings)
    yield Figure("peak memory, endless loopback", text)
