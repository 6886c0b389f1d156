"""Several sources on the air at once, each through a default multipath channel of its own."""

import numpy as np
from gnuradio import pim
from support import gaussian

RMS = 0.25  # of a burst


class Air:
    """What an array hears: noise, and whatever is added. Powers are in dB over a burst's."""

    def __init__(self, name, antennas, snr_db, seed):
        self.profile = pim.load_profile(name) if isinstance(name, str) else name
        self.antennas, self.snr_db, self.rng = antennas, snr_db, np.random.default_rng(seed)
        self._noise, self._sources = self.profile.noise_power(snr_db), []
        self.payloads, self.length = [], 0

    def add(self, samples, start=0, db=0, **options):
        """Returns them as they arrive."""
        covariance = pim.covariance.exponential(self.antennas, 0.7)
        channel = pim.MultipathChannel(covariance, 0, int(self.rng.integers(2**31)), **options)
        self._sources.append((start, channel(np.append(samples, np.zeros(8))) * 10 ** (db / 20)))
        return self._sources[-1][1]

    def send(self, start, sizes, gap=0, db=0):
        """One transmitter's packets, with an offset within 1.3 carriers."""
        payloads, rate = [self.rng.bytes(size) for size in sizes], self.profile.sample_rate
        bursts = map(pim.PacketTransmitter(self.profile), payloads)
        samples = np.concatenate([np.append(burst, np.zeros(gap)) for burst in bursts])
        self.payloads += payloads
        self.length = max(self.length, start + len(samples) + 100)
        offset = self.rng.uniform(-1.3, 1.3) * rate / self.profile.fft_length
        return self.add(samples, start, db, frequency_offset=offset, sample_rate=rate)

    def white(self, count=None):
        return RMS * gaussian(self.rng, count or self.length)

    def fsk(self, centre, samples_a_bit):
        """Twice its bit rate wide. The centre is in cycles a sample."""
        bits = self.rng.choice([-1, 1], self.length // samples_a_bit + 1).repeat(samples_a_bit)
        pulse = np.hanning(samples_a_bit)
        deviation = (
            np.convolve(bits[: self.length], pulse / pulse.sum(), "same") / samples_a_bit / 2
        )
        return RMS * np.exp(2j * np.pi * np.cumsum(centre + deviation))

    def samples(self):
        y = self._noise**0.5 * gaussian(self.rng, self.length, self.antennas)
        for start, source in self._sources:
            y[start : start + len(source)] += source[: self.length - start]
        return y.astype(np.complex64)

    def packets(self):
        receiver = pim.PacketReceiver(self.profile, self.antennas)
        return receiver(self.samples()) + receiver.flush()

    def delivered(self):
        """The share of the payloads that come out exactly once."""
        heard = [packet.data for packet in self.packets()]
        return np.mean([heard.count(payload) == 1 for payload in self.payloads])
