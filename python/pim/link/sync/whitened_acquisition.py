"""Timing, CFO and headers of bursts that lie under other signals, by successive nulling.

The samples around a candidate are whitened by the covariance R of those before it, which nulls all
that was already on the air. Bursts that start within two symbols of each other are not in R. So the
covariance of each preamble that is found is added to R, which nulls its burst too, for as long as
more than noise is left. Each header is then read with all of the others nulled.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..conditioning.dc import column_means
from ..format.layout import PREAMBLE_SYMBOLS, Layout
from ..interference import prediction
from ..interference.blanking import blanked
from ..interference.prediction import Background
from ..noise import TINY, Noise
from . import matched_filter
from .acquisition import WIDEST_CFO, Acquisition, ofdm_kernel
from .backlog import Backlog
from .burst import Burst, Header, Sync, is_same
from .matched_filter import STEPS, Peak
from .running_filter import TRAINING
from .search import Candidate
from .whitened_search import NEW_SOURCE

NEAR = 2  # symbols on each side of a candidate, within which the search gives no other
_BEFORE = TRAINING + NEAR + 1  # symbols before a candidate that are read
_MOST_PREAMBLES = 4
# Of each input's power, if a burst's own samples have to stand in for those before it. It is
# empirical: less would whiten the burst itself away, and more would leave a strong interferer in.
_OWN_LOADING = 0.03
# A candidate's strength. What nulling leaves of other bursts' cyclic prefixes gives up to 1.9.
_CLEAR = 2.0
_FRUITLESS_SYMBOLS, _FRUITLESS_IN_A_ROW = 512, 12  # set by judgement


class Budget:
    """Leaky buckets on acquisitions that find nothing, since each takes as long as many symbols.

    They are limited to one in so many symbols, after so many in a row. Onsets, faint candidates and
    clear ones are false for different reasons, so each kind has a bucket of its own.
    """

    def __init__(self, symbol: int) -> None:
        self._cost = _FRUITLESS_SYMBOLS * symbol
        self._owed = [0, 0, 0]  # the positions up to which the time has been used

    @staticmethod
    def _kind(candidate: Candidate) -> int:
        return (candidate.strength > 0) + (candidate.strength >= _CLEAR)

    def allows(self, candidate: Candidate) -> bool:
        owed = self._owed[self._kind(candidate)]
        return owed <= candidate.start + _FRUITLESS_IN_A_ROW * self._cost

    def charge(self, candidate: Candidate) -> None:
        kind = self._kind(candidate)
        self._owed[kind] = max(self._owed[kind], candidate.start) + self._cost

    def refund(self) -> None:
        """An acquisition has found a new burst, so the input is not hopeless."""
        self._owed = [0, 0, 0]


class _Segment:
    """The samples around a candidate. Positions count from NEAR + 1 symbols before it.

    Attributes:
        origin: the stream's position there.
    """

    def __init__(self, acquisition: Acquisition, backlog: Backlog, start: int) -> None:
        self._acquisition, layout = acquisition, acquisition.layout
        self._layout, size = layout, layout.profile.symbol_length
        self._size, self._at = size, (NEAR + 1) * size  # a symbol, and the candidate
        self.origin, first = start - self._at, start - _BEFORE * size
        count = (_BEFORE + NEAR + layout.known_symbols) * size
        given = backlog.since(first)[:count]
        raw = blanked(np.pad(given, ((0, count - len(given)), (0, 0))), size)
        self._silence = min(max(-first, 0), count - 1)  # before the stream's own first sample
        self._dc = column_means(raw[self._silence : max(len(given), self._silence + 1)])
        self._antennas = min(len(self._dc), prediction.MOST_ANTENNAS)
        order = self._order = prediction.order_for(layout.profile, self._antennas)
        centred = raw[:, : self._antennas] - self._dc[: self._antennas]
        centred[: self._silence] = centred[len(given) :] = 0
        # These two begin p samples early, for the filter.
        self._all = np.concatenate([np.zeros((order, self._antennas), np.complex64), centred])
        self._centred, self._raw = self._all[self.origin - first :], raw[self.origin - first :]

    def backgrounds(self) -> Iterator[Background]:
        """From the samples before, and then from the candidate's own too."""
        size, at = self._size, _BEFORE * self._size
        for first, end, loading in (
            (size // 2, at - NEAR * size - size // 2, prediction.LEAST_LOADING),
            (at - size, at + self._layout.known_symbols * size, _OWN_LOADING),
        ):
            first, order = max(first, self._silence), self._order
            if end - first > 2 * (order + 1) * self._antennas:
                covariance = prediction.covariance(self._all[first : end + order], order)
                yield Background(covariance, self._antennas, end - first, loading)

    def _cfos(self, white: np.ndarray, fractional_cfo: float | None) -> Iterator[np.ndarray]:
        """Those near the cheap estimator's, and then all, if something is there to be found."""
        acquisition, size = self._acquisition, self._size
        if fractional_cfo is not None and (
            sync := acquisition.synchronize(white, self._at, fractional_cfo)
        ):
            yield (round(sync.cfo * STEPS) + np.arange(-1, 2)) / STEPS
        parts = white[: (2 * NEAR + 2) * size].view(np.float32).reshape(2 * NEAR + 2, -1)
        if np.einsum("st,st->s", parts, parts).max() > NEW_SOURCE * size * self._antennas:
            near = (
                acquisition.expected
                + np.arange(-STEPS * WIDEST_CFO, STEPS * WIDEST_CFO + 1) / STEPS
            )
            yield np.union1d(near, -near)

    def preambles(
        self, background: Background, fractional_cfo: float, most: int
    ) -> dict[Peak, np.ndarray]:
        """Those near the candidate, the strongest first, each with its burst's covariance."""
        layout, found = self._layout, dict[Peak, np.ndarray]()
        prefix = layout.profile.cyclic_prefix
        while len(found) < most:
            white = background.plus(list(found.values())).whiten(self._centred)
            peaks = (
                matched_filter.strongest_peak(layout, white, cfos, found)
                for cfos in self._cfos(white, None if found else fractional_cfo)
            )
            if (peak := next(filter(None, peaks), None)) is None:
                break
            peak = matched_filter.with_fine_cfo(layout, white, peak)
            if any(is_same(peak.start - at, peak.cfo - cfo, prefix // 2) for at, cfo in found):
                break
            span = self._centred[matched_filter.span_of(layout, peak, self._order)]
            rows = prediction.stacked(span, self._order)
            found[peak] = prediction.scatter(matched_filter.fit_span(layout, rows, peak.cfo))
        return found

    def holds_header(self, peak: Peak) -> bool:
        return peak.start <= self._at + NEAR * self._size

    def read(self, peak: Peak, background: Background) -> tuple[Sync, Header] | None:
        """The header of that preamble's burst, along the directions that the preamble has."""
        if peak.start < 0:
            return None
        layout, white = self._layout, background.whiten(self._centred)
        white = matched_filter.principal_components(white, matched_filter.fit(layout, white, peak))
        peak = matched_filter.with_fine_cfo(layout, white, peak)
        signals = (abs(matched_filter.fit(layout, white, peak)) ** 2).sum(axis=0)
        totals = (abs(white[peak.start :][: PREAMBLE_SYMBOLS * self._size]) ** 2).mean(axis=0)
        sync = Sync(*peak, np.zeros(len(totals), np.complex64), signals / (totals + TINY) ** 2)
        if not (header := self._acquisition.header(white[peak.start :], sync)):
            return None
        sync = Sync(
            self.origin + peak.start, peak.cfo, self._dc, np.ones(len(self._dc), np.float32)
        )
        return sync, _at_antennas(layout, self._raw[peak.start :], sync, header)


def acquire_whitened(
    acquisition: Acquisition,
    backlog: Backlog,
    candidate: Candidate,
    is_known: Callable[[int, float], bool],
    given: Background | None = None,
) -> tuple[list[tuple[Sync, Header]], list[Candidate]]:
    """The bursts near a candidate, and later preambles whose headers are not in yet.

    Those whose start and CFO are known are left out. Without a background, it takes that of the
    samples before the candidate.
    """
    segment, bursts, later = _Segment(acquisition, backlog, candidate.start), [], []
    for background in [given] if given else segment.backgrounds():
        found = segment.preambles(
            background, candidate.fractional_cfo, 1 if given else _MOST_PREAMBLES
        )
        new = [peak for peak in found if not is_known(segment.origin + peak.start, peak.cfo)]
        for peak in new:
            others = [covariance for other, covariance in found.items() if other != peak]
            if not segment.holds_header(peak):
                start = segment.origin + peak.start + acquisition.layout.profile.cyclic_prefix // 2
                later.append(Candidate(start, _CLEAR, peak.cfo % 1))
            elif burst := segment.read(peak, background.plus(others)):
                bursts.append(burst)
        if bursts or len(new) < len(found):
            break
    return bursts, later


def acquire_through(
    acquisition: Acquisition, samples: np.ndarray, expected: Sync, background: Background
) -> tuple[Sync, Header] | None:
    """A burst that is alone in that background, by the usual estimators on the filter's output.

    Positions count from the p-th of the (T, N) samples.
    """
    white = background.whiten(samples, expected.dc)
    sync = acquisition.synchronize(white, expected.start, expected.cfo % 1)
    if not (sync and (header := acquisition.header(white[sync.start :], sync))):
        return None
    sync = Sync(sync.start, sync.cfo, expected.dc, np.ones(len(expected.dc), np.float32))
    raw = samples[background.order + sync.start :]
    return sync, _at_antennas(acquisition.layout, raw, sync, header)


def resynchronized(acquisition: Acquisition, burst: Burst) -> Burst:
    """A burst that was found with its interference left in, with a better timing and CFO."""
    assert burst.samples is not None
    profile, samples = acquisition.layout.profile, burst.samples
    backlog = Backlog(samples.shape[1], _BEFORE * profile.symbol_length)
    backlog.append(
        samples[: (NEAR + acquisition.layout.known_symbols + 1) * profile.symbol_length],
        backlog.first,
        0,
    )
    candidate = Candidate(profile.cyclic_prefix // 2, 0, burst.sync.cfo % 1)
    for sync, header in acquire_whitened(acquisition, backlog, candidate, lambda *_: False)[0]:
        shift = sync.start
        if header[:3] == burst.header[:3] and is_same(
            shift, (sync.cfo - burst.sync.cfo) / 2, profile.cyclic_prefix
        ):
            moved = np.pad(samples, ((abs(shift),) * 2, (0, 0)))[abs(shift) + shift :][
                : len(samples)
            ]
            sync = burst.sync._replace(start=burst.sync.start + shift, cfo=sync.cfo)
            return burst._replace(sync=sync, end=burst.end + shift, samples=moved)
    return burst


def _at_antennas(layout: Layout, samples: np.ndarray, sync: Sync, header: Header) -> Header:
    """With the signal and the noise as the antennas have them, interference included."""
    kernel, known = ofdm_kernel(layout), layout.resource_map(header.length).known
    samples = samples[: len(known) * layout.profile.symbol_length]
    planes = kernel.planes(samples, sync.cfo, sync.dc, header.mirrored, sync.weights, 0)
    signal, powers = kernel.measure(planes, known, -sync.cfo if header.mirrored else sync.cfo)
    snr, best = signal.sum() / (powers.sum() + TINY), (signal / (powers + TINY)).max()
    return header._replace(
        signal=signal, noise=Noise.of(powers), snr=max(float(snr), 1e-3), best_snr=float(best)
    )
