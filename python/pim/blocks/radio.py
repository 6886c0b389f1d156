"""Opens UHD and SoapySDR radios through GNU Radio's own blocks."""

import contextlib
import importlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from .packets import LENGTH_TAG


class Tuning(NamedTuple):
    """What to ask of a radio. Arguments with a `driver=` in them go to SoapySDR, others to UHD."""

    device: str
    sample_rate: float
    frequency: float
    gain: float

    @property
    def is_soapy(self) -> bool:
        return "driver=" in self.device.replace(" ", "")


@contextlib.contextmanager
def _driver(tuning: Tuning) -> Iterator[Any]:
    try:
        yield importlib.import_module("gnuradio.soapy" if tuning.is_soapy else "gnuradio.uhd")
    except (RuntimeError, LookupError) as error:
        finder = "SoapySDRUtil --find" if tuning.is_soapy else "uhd_find_devices"
        raise OSError(
            f"cannot use the radio {tuning.device!r}: {error}; `{finder}` lists radios"
        ) from None


def _tune(radio: Any, tuning: Tuning, channels: int) -> Any:
    if not tuning.is_soapy:
        radio.set_samp_rate(tuning.sample_rate)
    for channel in range(channels):
        if tuning.is_soapy:
            radio.set_sample_rate(channel, tuning.sample_rate)
            radio.set_frequency(channel, tuning.frequency)
            radio.set_gain(channel, tuning.gain)
        else:
            radio.set_center_freq(tuning.frequency, channel)
            radio.set_gain(tuning.gain, channel)
    actual = radio.get_sample_rate(0) if tuning.is_soapy else radio.get_samp_rate()
    if abs(actual / tuning.sample_rate - 1) > 1e-5:
        raise ValueError(
            f"the radio samples at {actual:g} and not {tuning.sample_rate:g}; give both ends a "
            "--sample-rate that their radios can do"
        )
    return radio


def open_sink(tuning: Tuning) -> Any:
    """A one-channel transmitter that sends tagged bursts."""
    with _driver(tuning) as driver:
        if tuning.is_soapy:
            radio = driver.sink(tuning.device, "fc32", 1, "", "", [""], [""])
            radio.set_length_tag_name(LENGTH_TAG)
        else:
            radio = driver.usrp_sink(
                tuning.device, driver.stream_args(cpu_format="fc32", channels=[0])
            )
        return _tune(radio, tuning, 1)


def open_source(tuning: Tuning, antennas: int) -> Any:
    """A receiver with a port for each antenna."""
    with _driver(tuning) as driver:
        if tuning.is_soapy:
            blank = [""] * antennas
            return _tune(
                driver.source(tuning.device, "fc32", antennas, "", "", blank, blank),
                tuning,
                antennas,
            )
        stream = driver.stream_args(cpu_format="fc32", channels=list(range(antennas)))
        radio = driver.usrp_source(tuning.device, stream)
        if radio.get_num_mboards() > 1:  # several boards stream together only on one time base
            radio.set_clock_source("external", driver.ALL_MBOARDS)
            radio.set_time_source("external", driver.ALL_MBOARDS)
            radio.set_time_unknown_pps(driver.time_spec(0))
        return _tune(radio, tuning, antennas)
