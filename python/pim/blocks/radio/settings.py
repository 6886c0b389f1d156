"""Opens UHD and SoapySDR radios through GNU Radio's own blocks, and checks what they did."""

import contextlib
import importlib
import math
import numbers
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from .references import set_soapy_references, set_uhd_references
from .watchdog import killed_after

# By judgement. Opening may load an FPGA image, and an N3xx waits 40 s for White Rabbit to lock.
_OPENING_SECONDS = 120
_HERTZ, _DECIBELS = 500, 1.01  # that a radio's steps may leave a setting out by
_LEAST_RATES = {"hackrf": 2e6}  # as specified; the driver takes less
# Samples of silence that push the last burst out. SoapyHackRF queues 15 buffers of 131072 and
# libhackrf 4 more, and sends only full ones; no other driver that we have read holds as many.
_SOAPY_FLUSH, _SOAPY_BUFFER, _UHD_FLUSH = 20 * 2**17, 2**17, 2**13


class Tuning(NamedTuple):
    """What to ask of a radio. Arguments with a `driver=` in them go to SoapySDR, others to UHD."""

    device: str
    sample_rate: float
    least_rate: float  # that holds the signal, should the radio not do that one
    frequency: float
    gain: float
    antenna_port: str | None = None  # or several with commas, which the channels take in turn
    clock_source: str | None = None
    time_source: str | None = None

    def argument(self, key: str) -> str | None:
        """Its value among the device's arguments."""
        found = re.search(rf"(?:^|,){key}=([^,]*)", self.device.replace(" ", ""))
        return found and found[1]

    def port(self, channel: int) -> str:
        """Its antenna port, or nothing for the driver's choice."""
        ports = (self.antenna_port or "").split(",")
        return ports[channel % len(ports)].strip()

    @property
    def references(self) -> tuple[str | None, str | None]:
        """The clock and time sources that are named, here or among the device's arguments."""
        return (
            self.clock_source or self.argument("clock_source"),
            self.time_source or self.argument("time_source"),
        )

    @property
    def name(self) -> str:
        return f"the radio {self.device!r}"

    @property
    def is_soapy(self) -> bool:
        return "driver=" in self.device.replace(" ", "")


class Radio(NamedTuple):
    """One that is tuned."""

    name: str
    block: Any
    sample_rate: float
    channels: int = 1
    flush: int = 0  # samples of silence that must follow the last burst
    unneeded: int = 0  # how many of those need never be sent


class _Uhd:
    """A radio's settings. They are checked, as drivers clip or ignore what they cannot do."""

    def __init__(self, driver: Any, block: Any, tuning: Tuning, channels: int) -> None:
        self._driver, self._block, self._tuning = driver, block, tuning
        self._channels = range(channels)

    def tune(self) -> float:
        """Returns the sample rate."""
        tuning = self._tuning
        self._set_references()
        rate = self._settle_rate()
        for channel in self._channels:
            frequency, gain = self._set_channel(channel, rate)
            if _is_off(frequency, tuning.frequency, _HERTZ):
                raise ValueError(
                    f"the radio went to {frequency / 1e6:g} MHz, and not to "
                    f"{tuning.frequency / 1e6:g} MHz; give a --frequency within its range, in Hz "
                    "or as in 915M"
                )
            if _is_off(gain, tuning.gain, _DECIBELS):
                raise ValueError(
                    f"the radio's gain is {gain:g} dB, and not {tuning.gain:g} dB; give a --gain "
                    "that it has"
                )
        return rate

    def _settle_rate(self) -> float:
        """The wanted one if it can, or else one that can be resampled."""
        tuning = self._tuning
        least = _LEAST_RATES.get((tuning.argument("driver") or "").lower(), 0)
        wanted = tuning.sample_rate * max(math.ceil(least / tuning.sample_rate), 1)
        for rate in (wanted, 2 * wanted):
            if (actual := self._set_rate(rate)) >= tuning.least_rate:
                return actual
        raise ValueError(
            f"the radio samples at {actual:g}, too slowly for a signal of {tuning.sample_rate:g}; "
            "give both ends a lower --sample-rate"
        )

    def _set_rate(self, rate: float) -> float:
        self._block.set_samp_rate(rate)
        return self._block.get_samp_rate()

    def _set_references(self) -> None:
        set_uhd_references(self._driver, self._block, *self._tuning.references, len(self._channels))

    def _set_channel(self, channel: int, rate: float) -> tuple[Any, Any]:
        block, tuning = self._block, self._tuning
        if port := tuning.port(channel):
            block.set_antenna(port, channel)
            is_shared = channel == 1 and port == tuning.port(0)
            if is_shared and block.get_antennas(channel) == ["RX1", "RX2"]:
                warnings.warn(
                    f"both channels of a TwinRX would hear its one connector {port}; leave out "
                    "--antenna-port, or give RX1,RX2",
                    stacklevel=1,
                )
        block.set_center_freq(tuning.frequency, channel)
        block.set_gain(tuning.gain, channel)
        return block.get_center_freq(channel), block.get_gain(channel)

    def turn_agc_off(self) -> None:
        for channel in self._channels:
            with contextlib.suppress(RuntimeError):  # from a radio that has none
                self._block.set_rx_agc(False, channel)


class _Soapy(_Uhd):
    def _set_rate(self, rate: float) -> float:
        block = self._block
        try:
            block.set_sample_rate(0, rate)
        except ValueError:  # gr-soapy refuses a rate that the driver does not list
            offered = _nearest(block.get_sample_rate_range(0), rate)
            rate = min((each for each in offered if each >= rate), default=max(offered))
            block.set_sample_rate(0, rate)
        for channel in self._channels[1:]:
            block.set_sample_rate(channel, rate)
        return block.get_sample_rate(0)

    def _set_references(self) -> None:
        set_soapy_references(self._block, *self._tuning.references)

    def _set_channel(self, channel: int, rate: float) -> tuple[Any, Any]:
        block, tuning = self._block, self._tuning
        if port := tuning.port(channel):
            block.set_antenna(channel, port)
        self._set_filter(channel, rate)
        block.set_frequency(channel, tuning.frequency)
        block.set_gain(channel, tuning.gain)
        return block.get_frequency(channel), block.get_gain(channel)

    def _set_filter(self, channel: int, rate: float) -> None:
        """The analog filter that is nearest to the sample rate, of those that pass the signal.

        Unless told, a LimeSDR keeps a wide one, and a HackRF takes one narrower than the rate.
        """
        offered = _nearest(self._block.get_bandwidth_range(channel), rate)
        if not any(offered):
            return  # it has none to set
        passing = [width for width in offered if width >= self._tuning.least_rate]
        width = min(passing, key=lambda width: abs(width - rate), default=max(offered))
        try:
            self._block.set_bandwidth(channel, width)
        except RuntimeError as error:  # LimeSuite has listed widths that it then refused
            warnings.warn(f"the radio's analog filter was left as it was: {error}", stacklevel=1)
        if not passing:
            warnings.warn(
                f"the radio's widest filter, {width / 1e6:g} MHz, may cut the signal's edges; if "
                "packets are lost, give both ends a lower --sample-rate",
                stacklevel=1,
            )

    def turn_agc_off(self) -> None:
        for channel in self._channels:
            if self._block.has_gain_mode(channel):
                with contextlib.suppress(RuntimeError):  # from a USRP that has none after all
                    self._block.set_gain_mode(channel, False)


def _nearest(ranges: Any, wanted: float) -> list[float]:
    """The nearest value in each of SoapySDR's ranges."""
    listed = ranges if isinstance(ranges, (list, tuple)) else []
    return [min(max(wanted, each.minimum()), each.maximum()) for each in listed]


def _is_off(actual: Any, wanted: float, tolerance: float) -> bool:
    return isinstance(actual, numbers.Real) and not abs(float(actual) - wanted) <= tolerance


@contextlib.contextmanager
def _driver(tuning: Tuning) -> Iterator[Any]:
    late = (
        f"{tuning.name} was not ready after {_OPENING_SECONDS} s; check its cable, and switch it "
        "off and on"
    )
    try:
        with killed_after(_OPENING_SECONDS, late):
            yield importlib.import_module("gnuradio.soapy" if tuning.is_soapy else "gnuradio.uhd")
    except (RuntimeError, LookupError) as error:
        finder = "SoapySDRUtil --find" if tuning.is_soapy else "uhd_find_devices"
        raise OSError(f"cannot use {tuning.name}: {error}; `{finder}` lists radios") from None


def open_sink(tuning: Tuning) -> Radio:
    """A one-channel transmitter for tagged bursts."""
    with _driver(tuning) as driver:
        if tuning.is_soapy:
            # No length tag is named. Given one, gr-soapy's sink starts with an uninitialised count
            # of samples, and discards bursts until a call happens to begin on a tag.
            block = driver.sink(tuning.device, "fc32", 1, "", "", [""], [""])
            rate = _Soapy(driver, block, tuning, 1).tune()
            return Radio(
                tuning.name, block, rate, 1, _SOAPY_FLUSH, _SOAPY_FLUSH - 2 * _SOAPY_BUFFER
            )
        block = driver.usrp_sink(tuning.device, driver.stream_args(cpu_format="fc32", channels=[0]))
        return Radio(tuning.name, block, _Uhd(driver, block, tuning, 1).tune(), 1, _UHD_FLUSH)


def open_source(tuning: Tuning, antennas: int) -> Radio:
    """A receiver with a port for each antenna, and no automatic gain control."""
    with _driver(tuning) as driver:
        if tuning.is_soapy:
            blank = [""] * antennas
            block = driver.source(tuning.device, "fc32", antennas, "", "", blank, blank)
        else:
            stream = driver.stream_args(cpu_format="fc32", channels=list(range(antennas)))
            block = driver.usrp_source(tuning.device, stream)
        settings = (_Soapy if tuning.is_soapy else _Uhd)(driver, block, tuning, antennas)
        settings.turn_agc_off()
        return Radio(tuning.name, block, settings.tune(), antennas)
