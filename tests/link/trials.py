"""Packets through channels, for the link's tests."""

import numpy as np
from gnuradio import pim

# The antennas and the SNR at which a coded profile loses at most a tenth of its 1000-byte packets.
TARGETS = {
    "coded-1": (1, 12),
    "coded-2": (2, 6.5),
    "coded-4": (4, 6),
    "coded-8": (8, 6.5),
    "coded-64": (64, -3),
}


def bursts(profile, sizes, seed=0):
    rng, transmitter = np.random.default_rng(seed), pim.PacketTransmitter(profile)
    payloads = [rng.bytes(size) for size in sizes]
    return payloads, [transmitter(payload) for payload in payloads]


def heard(receiver, *pieces):
    return [packet.data for piece in pieces for packet in receiver(piece)]


def trials(profile, antennas, snr_db, count, size, **changes):
    """Each packet's payload, its (T, N) samples, and the true start and offset in carriers."""
    rng, covariance = np.random.default_rng(1), pim.covariance.exponential(antennas, 0.7)
    for seed, (payload, burst) in enumerate(zip(*bursts(profile, [size] * count))):
        lead, offset = int(rng.integers(100, 400)), rng.uniform(-1.3, 1.3)
        options = {
            "covariance": covariance,
            "noise_power": profile.noise_power(snr_db),
            "sample_rate": profile.sample_rate,
            "frequency_offset": offset * profile.sample_rate / profile.fft_length,
            **{name: each(rng) if callable(each) else each for name, each in changes.items()},
        }
        channel = pim.MultipathChannel(seed=seed, **options)
        x = np.concatenate([np.zeros(lead), burst, np.zeros(200)])
        yield payload, channel(x), lead, offset


def losses(name, antennas, snr_db, count, size=200, spoil=None, receiver=(), **changes):
    """Of `count` packets, each through its own channel to a new receiver, and out exactly once.

    `changes` are the channel's arguments, or functions of a generator that give them. `spoil` takes
    the samples and a generator, and returns what the receiver gets.
    """
    profile, rng, lost = pim.load_profile(name), np.random.default_rng(2), 0
    for payload, y, *_ in trials(profile, antennas, snr_db, count, size, **changes):
        y = spoil(y, rng) if spoil else y
        new = pim.PacketReceiver(profile, y.shape[1], **dict(receiver))
        lost += [packet.data for packet in new(y) + new.flush()] != [payload]
    return lost
