"""Timing, CFO and headers of bursts that lie under other signals, by successive nulling.

The samples around a candidate are whitened by the covariance R of those before it, which nulls all
that was already on the air. Bursts that start within two symbols of each other are not in R, and
make one peak of the search. So each preamble that is found is fitted by least squares,

    C = Q^H Z,

where Z has the stacked samples, with the CFO undone, and Q is an orthonormal basis of the
preamble's delayed copies. Adding C^T C* / n to R nulls that burst too, and the search goes again.
Each header is then read with all of the others nulled.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..conditioning.dc import column_means
from ..format.layout import Layout
from ..interference import prediction
from ..interference.blanking import blanked
from ..noise import TINY, Noise
from .acquisition import Acquisition, ofdm_kernel
from .backlog import Backlog
from .burst import SAME_CFO, Header, Sync
from .search import Candidate, Search
from .whitened_search import TRAINING

NEAR = 2  # symbols on each side of a candidate, within which the search gives no other
BEFORE = TRAINING + NEAR + 1  # symbols before a candidate that are read
_MOST_PREAMBLES = 4
# The CFOs that are tried around the search's. Two preambles of one power leave it out by up to a
# quarter of a carrier, and the fit's main lobe is 0.4 wide on each side.
_CFO_STEPS = np.linspace(-0.3, 0.3, 7)
# Of each input's power, if a burst's own samples have to stand in for those before it. It is
# empirical: less would whiten the burst itself away, and more would leave a strong interferer in.
_OWN_LOADING = 0.03


class _Preamble(NamedTuple):
    start: int  # in the segment, as in a Sync
    cfo: float
    covariance: np.ndarray  # (D, D) of its burst's stacked samples


@functools.lru_cache(16)
def _basis(layout: Layout) -> np.ndarray:
    """Q^H. Its columns are the samples of a preamble, from half a prefix after a Sync's start.

    The paths lie from a quarter of a prefix before their centroid to three eighths after it.
    """
    prefix, wave = layout.profile.cyclic_prefix, layout.preamble_wave()
    wave = np.pad(wave, prefix)
    count = len(wave) - 2 * prefix - prefix // 4
    copies = [wave[prefix - delay :][:count] for delay in range(-prefix // 4, 3 * prefix // 8)]
    return linalg.orth(np.transpose(copies), rcond=0.1).conj().T.astype(np.complex64)


class _Segment:
    """The stacked samples around a candidate. Positions count from the first of them."""

    def __init__(self, acquisition: Acquisition, backlog: Backlog, start: int) -> None:
        self._acquisition, layout = acquisition, acquisition.layout
        self._profile, size = layout.profile, layout.profile.symbol_length
        self.origin, count = start - BEFORE * size, (BEFORE + NEAR + layout.known_symbols) * size
        self._size, self._at = size, BEFORE * size  # a symbol, and the candidate
        self._range = (NEAR + 1) * size  # from the candidate, within which a burst may start
        given = backlog.since(self.origin)[:count]
        raw = blanked(np.pad(given, ((0, count + 3 * size - len(given)), (0, 0))), size)
        self._first = min(max(-self.origin, 0), count - 1)  # the stream's own first sample
        self._dc = column_means(raw[self._first : max(len(given), self._first + 1)])
        self._raw, self._antennas = raw, min(len(self._dc), prediction.MOST_ANTENNAS)
        order = prediction.order_for(self._profile, self._antennas)
        centred = raw[:, : self._antennas] - self._dc[: self._antennas]
        centred[: self._first] = centred[len(given) :] = 0
        self._rows = prediction.stacked(np.pad(centred, ((order, 0), (0, 0))), order)

    def backgrounds(self) -> Iterator[tuple[np.ndarray, float]]:
        """R and its loading: from the samples before, and then from the candidate's own too."""
        size, known = self._profile.symbol_length, self._acquisition.layout.known_symbols
        at = BEFORE * size
        for first, end, loading in (
            (size // 2, at - NEAR * size - size // 2, prediction.LEAST_LOADING),
            (at - size, at + known * size, _OWN_LOADING),
        ):
            if len(rows := self._rows[max(first, self._first) : end]) > 2 * self._rows.shape[1]:
                yield prediction.scatter(rows) / len(rows), loading

    def whitened(self, covariance: np.ndarray, loading: float) -> np.ndarray:
        """(T, N), with zeros where no burst is looked for."""
        taps = prediction.error_filter(covariance, self._antennas, loading)
        white = np.zeros((len(self._rows), self._antennas), np.complex64)
        first = (BEFORE - NEAR - 1) * self._profile.symbol_length
        np.matmul(self._rows[first:], taps, out=white[first:])
        return white

    def strongest(self, white: np.ndarray) -> Candidate | None:
        size, profile = self._profile.symbol_length, self._profile
        origin = (BEFORE - NEAR - 1) * size
        search = Search(profile, self._antennas, self._acquisition.expected, origin)
        found, _ = search.advance(white[search.position :])
        near = (each for each in found if abs(each.start - BEFORE * size) < (NEAR + 0.5) * size)
        return max(near, key=lambda each: each.strength, default=None)

    def fitted(self, white: np.ndarray, start: int, fractional_cfo: float) -> _Preamble | None:
        """The preamble near there. The fit settles its CFO, and its timing modulo an FFT length."""
        if (sync := self._acquisition.synchronize(white, start, fractional_cfo)) is None:
            return None
        basis, size = _basis(self._acquisition.layout), self._profile.fft_length
        phases = -2j * np.pi * np.arange(basis.shape[1]) / size

        def fit(samples: np.ndarray, start: int, cfos: np.ndarray) -> np.ndarray:
            span = samples[start + self._profile.cyclic_prefix // 2 :][: basis.shape[1]]
            return basis * np.exp(np.outer(cfos, phases)).astype(np.complex64)[:, None] @ span

        starts, cfos = sync.start + size * np.arange(-1, 2), sync.cfo + _CFO_STEPS
        energies = np.array([np.linalg.norm(fit(white, at, cfos), axis=(1, 2)) for at in starts])
        row, column = np.unravel_index(np.nan_to_num(energies).argmax(), energies.shape)
        cfo = cfos[column]
        if 0 < column < len(cfos) - 1:  # the vertex of a parabola
            left, top, right = energies[row, column - 1 : column + 2]
            cfo += (cfos[1] - cfos[0]) * (left - right) / (2 * (left - 2 * top + right) - TINY)
        if not np.isfinite(cfo) or abs(starts[row] - self._at) > self._range:
            return None
        covariance = prediction.scatter(fit(self._rows, starts[row], cfo)[0]) / basis.shape[1]
        return _Preamble(int(starts[row]), float(cfo), covariance)

    def preambles(
        self, covariance: np.ndarray, loading: float, fractional_cfo: float
    ) -> list[_Preamble]:
        """Those near the candidate, the strongest first."""
        found: list[_Preamble] = []
        prefix, size = self._profile.cyclic_prefix, self._profile.symbol_length
        candidate: Candidate | None = Candidate(BEFORE * size, 0, fractional_cfo)
        while len(found) < _MOST_PREAMBLES:
            white = self.whitened(covariance + sum(each.covariance for each in found), loading)
            candidate = self.strongest(white) if found else candidate
            new = candidate and self.fitted(white, candidate.start, candidate.fractional_cfo)
            if not new or any(is_same(new.start - p.start, new.cfo - p.cfo, prefix) for p in found):
                break
            found.append(new)
        return found

    def read(
        self, preamble: _Preamble, covariance: np.ndarray, loading: float, refit: bool
    ) -> tuple[Sync, Header] | None:
        """Its burst's header. With `refit`, its CFO is fitted again, now that others are nulled."""
        acquisition, white = self._acquisition, self.whitened(covariance, loading)
        if refit:
            preamble = self.fitted(white, preamble.start, preamble.cfo % 1) or preamble
        sync = acquisition.synchronize(white, preamble.start, preamble.cfo % 1)
        # A burst that starts later has a peak of its own, by when all of its header is in.
        if sync is None or not -self._range < sync.start - self._at <= NEAR * self._size:
            return None
        if not (header := acquisition.header(white[sync.start :], sync._replace(cfo=preamble.cfo))):
            return None
        sync = Sync(sync.start, preamble.cfo, self._dc, np.ones(len(self._dc), np.float32))
        header = _at_antennas(acquisition.layout, self._raw[sync.start :], sync, header)
        return sync._replace(start=self.origin + sync.start), header


def is_same(delay: int, cfo: float, prefix: int) -> bool:
    """Whether two preambles that differ by that much are one, heard twice."""
    return abs(delay) <= prefix and abs(cfo) < SAME_CFO


def acquire_whitened(
    acquisition: Acquisition,
    backlog: Backlog,
    candidate: Candidate,
    is_known: Callable[[int, float], bool],
) -> list[tuple[Sync, Header]]:
    """The bursts near a candidate. Those whose start and CFO are known are left out."""
    segment, bursts, known = _Segment(acquisition, backlog, candidate.start), [], False
    for covariance, loading in segment.backgrounds():
        found = segment.preambles(covariance, loading, candidate.fractional_cfo)
        for one in found:
            if is_known(segment.origin + one.start, one.cfo):
                known = True
                continue
            others = [each.covariance for each in found if each is not one]
            if burst := segment.read(one, covariance + sum(others), loading, bool(others)):
                bursts.append(burst)
        if bursts or known:
            break
    return bursts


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
