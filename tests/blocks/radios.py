"""Stand-ins for GNU Radio's radio blocks, which refuse what the drivers refuse. Nothing is opened.

They follow the source of gr-uhd, gr-soapy, UHD's N3xx and TwinRX code, and SoapyHackRF.
"""

import threading
import time
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import blocks, gr, soapy, uhd


class StandIn:
    """Streams through `block`. It takes only the calls that the `real` class has.

    It gives back what was set, but for the `fixed` answers.
    """

    def __init__(self, real, block, **fixed):
        self.real, self.block, self.fixed, self.calls, self.values = real, block, fixed, [], {}

    def __call__(self, *arguments):
        self.opened = arguments
        return self

    def to_basic_block(self):
        return self.block.to_basic_block()

    def __getattr__(self, name):
        getattr(self.real, name)

        def call(*arguments):
            self.calls.append((name, *arguments))
            if name in self.fixed:
                answer = self.fixed[name]
                return answer(*arguments) if callable(answer) else answer
            if hasattr(type(self), f"on_{name}"):
                return getattr(self, f"on_{name}")(*arguments)
            if name.startswith("set_"):
                self.values[name[4:]] = arguments[self.VALUE]
                return None
            return self.values[name[4:]]

        return call


class Usrp(StandIn):
    """Boards of one model. `locks` are the sensors that read true."""

    VALUE = 0
    N310_SOURCES = (
        *((source, source) for source in ("internal", "external", "gpsdo")),
        ("external", "internal"),
        ("internal", "sfp0"),
    )

    def __init__(self, real, block, model="b210", boards=1, locks=None, **fixed):
        super().__init__(real, block, **{"get_num_mboards": boards, **fixed})
        self.model, self.locks = model, ("ref_locked", "gps_locked") if locks is None else locks
        self.sources = ["internal", "internal"]
        self.ports = ["RX1", "RX2"] * 4 if model == "twinrx" else ["RX2"] * 8

    def on_set_rx_agc(self, enable, channel):
        if self.model != "b210":
            raise RuntimeError("NotImplementedError: this radio has no AGC")

    def on_get_antennas(self, channel):
        return ["RX1", "RX2"] if self.model == "twinrx" else ["TX/RX", "RX2"]

    def on_set_antenna(self, port, channel):
        if port not in self.on_get_antennas(channel):
            raise RuntimeError(f"ValueError: no antenna {port!r}")
        self.ports[channel] = port

    def _choose(self, kind, source):
        if source not in ("internal", "external", "gpsdo", "mimo", "sfp0"):
            raise RuntimeError(f"ValueError: no source {source!r}")
        self.sources[kind] = source
        if self.model == "n310" and tuple(self.sources) not in self.N310_SOURCES:
            self.sources[1 - kind] = "internal" if source == "sfp0" else source

    def on_set_clock_source(self, source, board):
        self._choose(0, source)

    def on_set_time_source(self, source, board):
        self._choose(1, source)

    def on_get_clock_source(self, board):
        return self.sources[0]

    def on_get_time_source(self, board):
        return self.sources[1]

    def on_get_mboard_sensor(self, name, board=0):
        if name not in ("ref_locked", "gps_locked"):
            raise RuntimeError(f"LookupError: no sensor {name}")
        return SimpleNamespace(to_bool=lambda: name in self.locks)


class Soapy(StandIn):
    """With a HackRF's filters, unless other `filters` are given as (least, most) in Hz."""

    VALUE = -1
    HACKRF = 1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28

    def __init__(self, real, block, filters=None, **fixed):
        if filters is None:
            filters = [(1e6 * width, 1e6 * width) for width in self.HACKRF]
        ranges = [soapy.range_t(*each) for each in filters]
        answers = {"has_gain_mode": True, "list_sensors": [], "get_bandwidth_range": ranges}
        super().__init__(real, block, **{**answers, **fixed})
        self.filters = filters
        self.values.update(clock_source="internal", time_source="internal")

    def on_set_bandwidth(self, channel, width):
        if not any(least <= width <= most for least, most in self.filters):
            raise RuntimeError("the filter is out of range")
        self.values["bandwidth"] = width

    def on_set_length_tag_name(self, key):
        self.block.length_tag = pmt.intern(key)


def stand_in(module, name, block, **options):
    return (Usrp if module is uhd else Soapy)(getattr(module, name), block, **options)


class WholeBuffers(gr.sync_block):
    """Queues so many buffers, sends full ones in real time, and drops the rest when stopped.

    Given a `length_tag` it is out of step from the start, as gr-soapy's sink is, and discards its
    input until a later call begins on that tag.
    """

    length_tag = None

    def __init__(self, size, buffers, rate):
        super().__init__("whole_buffers", [np.complex64], [])
        self.size, self.buffers, self.rate = size, buffers, rate
        self.parts, self.taken, self.gone, self.tick = [], 0, 0, None

    def drain(self):
        self.tick = self.tick or time.monotonic()
        while self.tick + self.size / self.rate <= time.monotonic():
            self.tick += self.size / self.rate
            self.gone += self.taken // self.size > self.gone

    def work(self, inputs, outputs):
        is_lost = self.length_tag is not None and not self.taken
        if is_lost and not (
            self.nitems_read(0) and self.get_tags_in_window(0, 0, 1, self.length_tag)
        ):
            return len(inputs[0])
        self.drain()
        count = min(len(inputs[0]), (self.gone + self.buffers) * self.size - self.taken)
        time.sleep(0 if count else 0.005)
        self.parts.append(inputs[0][:count].copy())
        self.taken += count
        return count

    def stop(self):
        self.drain()
        return True

    def data(self):
        return np.concatenate(self.parts)[: self.gone * self.size]


class Failing(gr.sync_block):
    """A sink, or a source of `samples`, whose driver fails once `count` samples have passed.

    The fault is "time-out", "exception", "end", "hang", "trickle", or "start" for an exception as
    the stream is set up.
    """

    def __init__(self, fault, count=0, samples=None):
        ports = [np.complex64], []
        super().__init__("failing", *(ports if samples is None else ports[::-1]))
        self.fault, self.count, self.samples, self.passed = fault, count, samples, 0

    def start(self):
        if self.fault == "start":
            raise RuntimeError("the driver cannot make a stream")
        return True

    def work(self, inputs, outputs):
        [port] = [*inputs, *outputs]
        if count := min(len(port), self.count - self.passed):
            if outputs:
                port[:count] = self.samples[self.passed : self.passed + count]
            self.passed += count
            return count
        if self.fault == "exception":
            raise RuntimeError("the driver's transport is broken")
        if self.fault == "hang":
            print("hanging", flush=True)
            threading.Event().wait()
        time.sleep(0.01)
        if self.fault == "trickle":
            port[0] = 0
        return {"end": -1, "trickle": 1}.get(self.fault, 0)


def channels(samples, count=2):
    """A source that repeats the samples on each port, at another phase."""
    radio = gr.hier_block2("radio", gr.io_signature(0, 0, 0), gr.io_signature(count, count, 8))
    for port in range(count):
        radio.connect(blocks.vector_source_c(np.multiply(samples, 1j**port), True), (radio, port))
    return radio
