"""The packet link's parts, and its receiver in a flowgraph."""

import queue
import time
from collections.abc import Iterator

import numpy as np

from ..link import BUILT_IN, PacketReceiver, PacketTransmitter, layout_of
from .flowgraphs import items_a_second
from .receiver import LARGE, WIDE
from .streams import DISTINCT, Case, stream_values
from .timing import Figure, Row, a_sample, interleave, percentiles

_LAST_PIECE = 256  # samples


def _ldpc(seconds: float, size: int, iterations: int) -> Figure:
    """On noise, so that no iteration is spared."""
    profile = BUILT_IN["coded-8"]
    grid = layout_of(profile).resource_map(size)
    fec, bits = grid.fec, 2 * grid.places.size
    assert fec is not None
    llrs = np.random.default_rng(1).standard_normal(
        (2, grid.symbols * profile.carriers), np.float32
    )
    [nanoseconds] = interleave(seconds, a_sample(lambda: fec.decode(llrs, iterations), bits))
    case = f"LDPC, rate 3/4, {bits} information bits, {iterations} iterations"
    return Figure(case, f"{1e3 / nanoseconds:.0f} Mbit/s")


def _transmitter(seconds: float, size: int) -> Figure:
    transmitter = PacketTransmitter(BUILT_IN["coded-20mhz"])
    payloads = [np.random.default_rng(seed).bytes(size) for seed in range(DISTINCT)]
    count = DISTINCT * len(transmitter(payloads[0]))
    [nanoseconds] = interleave(
        seconds, a_sample(lambda: list(map(len, map(transmitter, payloads))), count)
    )
    return Figure(f"transmitter, coded-20mhz, {size} B", f"{1e3 / nanoseconds:.0f} MS/s")


def _flowgraph_time(case: Case, stream: np.ndarray, threads: int, seconds: float) -> float:
    """Nanoseconds for an N-vector, from a stock source that repeats them."""
    from gnuradio import blocks, gr

    from ..blocks import packet_receiver

    flowgraph = gr.top_block()
    source = blocks.vector_source_c(stream.ravel(), True, case.antennas)
    block = packet_receiver(case.profile, case.antennas, threads=threads)
    flowgraph.connect(source, block)
    rate = items_a_second(flowgraph, source, 1.2 if seconds else 0.1)
    if block.counts()["lost"]:
        raise RuntimeError("the receiver lost packets, so its rate would mean nothing")
    return 1e9 / rate


def _flowgraph(seconds: float, case: Case) -> tuple[Row, Figure]:
    stream = case.back_to_back(stream_values(seconds))
    receiver, part = PacketReceiver(case.profile, case.antennas), len(stream) // 4
    repeated = stream[: max(part - part % case.burst_length, case.burst_length)]
    alone = a_sample(lambda: receiver(stream), len(stream))
    one, two, baseline = interleave(
        3 * seconds,
        lambda: _flowgraph_time(case, repeated, 1, seconds),
        lambda: _flowgraph_time(case, repeated, 2, seconds),
        lambda: interleave(0, alone)[0],
    )
    text = f"{1e3 / one:.1f} MS/s on one thread, {1e3 / two:.1f} on two"
    row = Row(f"flowgraph on two threads, {case}", two, "array API", baseline, 1 / 1.25, True)
    return row, Figure(f"flowgraph, {case}", text)


def _latency(case: Case, count: int) -> Figure:
    """From the piece that holds a burst's last sample to its PDU, once the rest has been taken."""
    import pmt
    from gnuradio import gr

    from ..blocks import QueueSource, item, packet_receiver

    sent: queue.Queue[np.ndarray | None] = queue.Queue()
    arrived: queue.Queue[float] = queue.Queue()

    class Stopwatch(gr.basic_block):
        def __init__(self) -> None:
            super().__init__("stopwatch", [], [])
            self.message_port_register_in(pmt.intern("pdus"))
            self.set_msg_handler(pmt.intern("pdus"), self.note)

        def note(self, _: object) -> None:
            arrived.put(time.perf_counter())

    flowgraph, stopwatch, waits = gr.top_block(), Stopwatch(), []
    block, length = packet_receiver(case.profile, case.antennas), case.burst_length
    flowgraph.connect(QueueSource(item(np.complex64, case.antennas), sent), block)
    flowgraph.msg_connect(block, "pdus", stopwatch, "pdus")
    stream = case.back_to_back(count * length * case.antennas)
    flowgraph.start()
    try:
        for burst in stream.reshape(count, length, -1):
            sent.put(burst[:-_LAST_PIECE])
            time.sleep(0.01)
            started = time.perf_counter()
            sent.put(burst[-_LAST_PIECE:])
            waits.append(arrived.get(timeout=10) - started)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    return Figure(f"last sample to PDU, {case}", percentiles(waits))


def link(seconds: float) -> Iterator[Row | Figure]:
    yield _ldpc(seconds, 912, 10)
    yield from (_transmitter(seconds, size) for size in (100, 4000))
    yield _flowgraph(seconds, LARGE)[1]
    yield from _flowgraph(seconds, WIDE)
    for case in (Case("coded-4", 4, 100, 15), WIDE, LARGE):
        yield _latency(case, 60 if seconds else 3)
