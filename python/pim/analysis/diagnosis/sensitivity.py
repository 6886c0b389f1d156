"""Whether an SNR is low enough to lose packets, by a parametric bootstrap.

No table holds the sensitivity of every code, packet size and array. So a few packets are sent
through the default multipath channel, with each input at its measured SNR and nothing else wrong.
"""

import numpy as np

from ...channel import MultipathChannel, exponential
from ...link import BUILT_IN, PacketReceiver, PacketTransmitter, Profile

# Both are set by judgement. The margin allows for the estimate's error, and for another channel.
_PACKETS = 6
_MARGIN_DB = 1.5
_CORRELATION = 0.7  # between neighbouring antennas, as in the paper


def loses_packets(profile: Profile, length: int, snrs: np.ndarray, share: float) -> bool:
    """Whether (N,) linear SNRs lose at least half that share of packets of so many bytes."""
    rng, antennas, lost = np.random.default_rng(0), len(snrs), 0
    needed, padding = max(share / 2 * _PACKETS, 1), 4 * profile.symbol_length
    wanted = snrs.clip(0) * 10 ** (-_MARGIN_DB / 10) * profile.carriers / profile.fft_length
    for seed in range(_PACKETS):
        burst = PacketTransmitter(profile)(rng.bytes(length))
        y = MultipathChannel(exponential(antennas, _CORRELATION), 0, seed)(np.pad(burst, padding))
        y *= np.sqrt(wanted * len(burst) / np.sum(abs(y) ** 2, axis=0))
        y += rng.standard_normal((len(y), 2 * antennas), np.float32).view(np.complex64) * 0.5**0.5
        receiver = PacketReceiver(profile, antennas)
        lost += not (receiver(y) or receiver.flush())
        if lost >= needed or lost + _PACKETS - 1 - seed < needed:
            break
    return lost >= needed


def more_sensitive_profile(profile: Profile, length: int, snrs: np.ndarray) -> str | None:
    """The name of a coded profile that needs less SNR; None if no built-in one does.

    Of those with the same FFT, it is the fastest that loses nothing at these (N,) SNRs, or else the
    slowest. Where two names have one profile, it is the name that suits this array.
    """
    names: dict[Profile, str] = {}
    for name, each in BUILT_IN.items():  # these go from few antennas to many
        if name.startswith("coded-") and each.fft_length == profile.fft_length:
            count = name.removeprefix("coded-")
            if each not in names or int(count) <= len(snrs):
                names[each] = name
    found, bits = None, profile.bit_rate / profile.sample_rate
    for each in sorted(names, key=lambda each: -each.bit_rate):
        if profile.code_rate and each.bit_rate / each.sample_rate > 0.99 * bits:
            continue
        try:
            is_lossy = loses_packets(each, length, snrs, 0)
        except ValueError:  # its bursts are too long to hold for so many antennas
            break
        found = names[each]
        if not is_lossy:
            break
    return found
