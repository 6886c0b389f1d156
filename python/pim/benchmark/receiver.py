"""The packet receiver's time on one thread, in copies of its samples."""

from collections.abc import Iterator

import numpy as np

from ..link import PacketReceiver
from .streams import Case, stream_values, white
from .timing import Figure, Row, a_sample, interleave

LARGE = Case("coded-64", 64, 1500, 5)
WIDE = Case("coded-20mhz", 8, 4000, 15)
_SMALL = Case("coded-4", 4, 1500, 15)
# Each with the most copies that it may take. At a low SNR, that is three times as many.
_TARGETS = {
    LARGE: 4,
    LARGE._replace(snr_db=-3): 12,
    WIDE: 5,
    WIDE._replace(snr_db=6.5): 15,
    _SMALL: 8,
    _SMALL._replace(snr_db=6): 24,
    _SMALL._replace(size=100): 15,
    _SMALL._replace(size=100, snr_db=6): 45,
    _SMALL._replace(snr_db=9, doppler=400): 15,
    WIDE._replace(interferer_db=10): 15,
    LARGE._replace(interferer_db=10): 15,
    Case("layered-20mhz", 8, 4000, 15): 10,
    Case("layered-64", 64, 3000, 5): 7,
}
_LEAST_DELIVERED = 0.9  # of the packets, for a time to mean anything
_CROWDS = (Case("coded-8", 8, 1000, 15), (2, 4)), (Case("coded-64", 64, 1000, 5), (2, 4, 8))


def _beside_a_copy(seconds: float, case: Case, stream: np.ndarray) -> tuple[float, float, float]:
    """Nanoseconds for an N-vector, ours and a copy's, and the packets that the stream gives."""
    receiver, copy, counts = PacketReceiver(case.profile, case.antennas), stream.copy(), []
    ours, baseline = interleave(
        seconds,
        a_sample(lambda: counts.append(len(receiver(stream))), len(stream)),
        a_sample(lambda: np.copyto(copy, stream), len(stream)),
    )
    return ours, baseline, (sum(counts) + len(receiver.flush())) / len(counts)


def _figure(seconds: float, words: str, case: Case, stream: np.ndarray, sent: int = 0) -> Figure:
    ours, baseline, arrived = _beside_a_copy(seconds, case, stream)
    share = f", {arrived / sent:.0%} delivered" if sent else ""
    return Figure(words, f"{ours / baseline:.1f} times a copy{share}")


def receiver(seconds: float) -> Iterator[Row | Figure]:
    values = stream_values(seconds)
    for case, copies in _TARGETS.items():
        ours, baseline, arrived = _beside_a_copy(seconds, case, case.back_to_back(values))
        if arrived < _LEAST_DELIVERED * case.packets(values):
            raise RuntimeError(f"{case} lost packets, so its time would mean nothing")
        yield Row(str(case), ours, "copy", baseline, copies, True)
    for case in (Case("coded-1", 1, 0, 0), _SMALL, WIDE, LARGE):
        noise = white(values // case.antennas, case.antennas)
        ours, baseline, _ = _beside_a_copy(seconds, case, noise)
        words = f"{case.profile_name}, N = {case.antennas}, noise alone"
        yield Row(words, ours, "copy", baseline, 2, True)
    case = WIDE._replace(snr_db=-1)
    yield _figure(seconds, str(case), case, case.back_to_back(values), case.packets(values))


def interference(seconds: float) -> Iterator[Figure]:
    """Several transmitters at once, and input that holds nothing to receive."""
    values = stream_values(seconds) // 4
    for case, counts in _CROWDS:
        for count in counts:
            stream, sent = case.at_once(values, count), count * case.rounds(values)
            yield _figure(seconds, f"{case}, {count} transmitters", case, stream, sent)
    for case in (WIDE, LARGE):
        name, length = f"{case.profile_name}, N = {case.antennas}", values // case.antennas
        noise = white(length, case.antennas)
        stream = case._replace(interferer_db=20).interference(length) + noise
        yield _figure(seconds, f"{name}, an interferer alone", case, stream)
        stream = case.back_to_back(values)
        # It differs at every antenna, and is not white, so that it is noticed and cannot be nulled.
        jammer = white(len(stream) + 1, case.antennas)
        stream += 3 * (jammer[1:] + jammer[:-1])
        yield _figure(seconds, f"{name}, a jammer of full rank", case, stream, case.packets(values))
