"""Opens UHD and SoapySDR radios through GNU Radio's own blocks, and checks what they did."""

import contextlib
import importlib
import math
import numbers
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from .transmitter import LENGTH_TAG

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
    antenna_port: str | None = None
    clock_source: str | None = None
    time_source: str | None = None

    def argument(self, key: str) -> str | None:
        """Its value among the device's arguments."""
        found = re.search(rf"(?:^|,){key}=([^,]*)", self.device.replace(" ", ""))
        return found and found[1]

    @property
    def is_soapy(self) -> bool:
        return "driver=" in self.device.replace(" ", "")


class Radio(NamedTuple):
    """One that is tuned."""

    block: Any
    sample_rate: float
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
            frequency, gain = self._set_channel(channel)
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
        block, tuning, every = self._block, self._tuning, self._driver.ALL_MBOARDS
        # Several boards stream together only on one time base.
        several = len(self._channels) > 1 and block.get_num_mboards() > 1
        for name in ("clock_source", "time_source"):
            source = getattr(tuning, name) or tuning.argument(name)
            if source or several:
                getattr(block, f"set_{name}")(source or "external", every)
        if several:
            block.set_time_unknown_pps(self._driver.time_spec(0))

    def _set_channel(self, channel: int) -> tuple[Any, Any]:
        block, tuning = self._block, self._tuning
        if tuning.antenna_port:
            block.set_antenna(tuning.antenna_port, channel)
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
            ranges = block.get_sample_rate_range(0)
            offered = [min(max(rate, each.minimum()), each.maximum()) for each in ranges]
            rate = min((each for each in offered if each >= rate), default=max(offered))
            block.set_sample_rate(0, rate)
        for channel in self._channels[1:]:
            block.set_sample_rate(channel, rate)
        return block.get_sample_rate(0)

    def _set_references(self) -> None:
        for name in ("clock_source", "time_source"):
            if source := getattr(self._tuning, name):
                getattr(self._block, f"set_{name}")(source)

    def _set_channel(self, channel: int) -> tuple[Any, Any]:
        block, tuning = self._block, self._tuning
        if tuning.antenna_port:
            block.set_antenna(channel, tuning.antenna_port)
        block.set_frequency(channel, tuning.frequency)
        block.set_gain(channel, tuning.gain)
        return block.get_frequency(channel), block.get_gain(channel)

    def turn_agc_off(self) -> None:
        for channel in self._channels:
            if self._block.has_gain_mode(channel):
                self._block.set_gain_mode(channel, False)


def _is_off(actual: Any, wanted: float, tolerance: float) -> bool:
    return isinstance(actual, numbers.Real) and not abs(float(actual) - wanted) <= tolerance


@contextlib.contextmanager
def _driver(tuning: Tuning) -> Iterator[Any]:
    try:
        yield importlib.import_module("gnuradio.soapy" if tuning.is_soapy else "gnuradio.uhd")
    except (RuntimeError, LookupError) as error:
        finder = "SoapySDRUtil --find" if tuning.is_soapy else "uhd_find_devices"
        raise OSError(
            f"cannot use the radio {tuning.device!r}: {error}; `{finder}` lists radios"
        ) from None


def open_sink(tuning: Tuning) -> Radio:
    """A one-channel transmitter that sends tagged bursts."""
    with _driver(tuning) as driver:
        if tuning.is_soapy:
            block = driver.sink(tuning.device, "fc32", 1, "", "", [""], [""])
            block.set_length_tag_name(LENGTH_TAG)
            rate = _Soapy(driver, block, tuning, 1).tune()
            return Radio(block, rate, _SOAPY_FLUSH, _SOAPY_FLUSH - 2 * _SOAPY_BUFFER)
        block = driver.usrp_sink(tuning.device, driver.stream_args(cpu_format="fc32", channels=[0]))
        return Radio(block, _Uhd(driver, block, tuning, 1).tune(), _UHD_FLUSH)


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
        return Radio(block, settings.tune())
