"""Measurements of the packet receiver."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from ..channel import MultipathChannel, exponential
from ..detector import Detector
from ..link import BUILT_IN, PacketReceiver, PacketTransmitter
from .timing import Figure, Row, interleave, timed

_PACKETS, _BYTES = 4, 1500


def _receiver(seconds: float, antennas: int, snr_db: float) -> Iterator[Row | Figure]:
    profile, covariance = BUILT_IN[str(antennas)], exponential(antennas, 0.7)
    transmitter, rng = PacketTransmitter(profile), np.random.default_rng(1)
    bursts = np.concatenate([transmitter(rng.bytes(_BYTES)) for _ in range(_PACKETS)])
    noise = profile.noise_power(snr_db)
    stream = MultipathChannel(covariance, noise, 1, frequency_offset=5e3, dc=0.01)(bursts)

    symbols = stream.reshape(-1, profile.symbol_length, antennas)[:, profile.cyclic_prefix :]
    y = fft.fft(symbols, axis=1)[:, 4 : 4 + profile.carriers]
    y = np.ascontiguousarray(y.reshape(-1, profile.code.length, antennas))
    scale = np.mean(abs(y) ** 2)
    detector = Detector(profile.code, scale * covariance, profile.fft_length * noise)
    packets = PacketReceiver(profile, antennas)
    ours, baseline = interleave(
        seconds,
        timed(lambda: packets(stream), len(y)),
        timed(lambda: (fft.fft(symbols, axis=1), detector.detect(y)), len(y)),
    )
    if packets.lost or not packets.good:
        raise RuntimeError("the receiver lost packets, so its time would mean nothing")
    yield Row(f"packet receiver, N = {antennas}", ours, "FFTs and ml", baseline, 1 / 3)
    rate = len(stream) / (ours * len(y))
    yield Figure(
        f"packet receiver, N = {antennas}", f"{rate:.3g} million samples/s at each antenna"
    )


def receiver(seconds: float) -> Iterator[Row | Figure]:
    yield from _receiver(seconds, 64, 10)
    yield from _receiver(seconds, 4, 20)
