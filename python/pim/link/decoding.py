"""From a payload's subcarriers to its bytes. The CRC says which view of the channel was right."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._common import lib
from ..adaptive import Modes, PooledModel, SteadyModel, pooled_model, scatter, usable_codewords
from ..channel import Statistics, checked_covariance, checked_noise, eigenmodes, whitened
from ..code import solver_for, sorter_for
from . import framing
from .acquisition import Opening
from .candidates import runners_up
from .layout import Layout

_STRETCH = 8  # symbols over which a moving channel is taken to keep still
_ENERGY = np.array([[[1, 0]]], np.float32)  # the form that is the total energy
_LISTS = 2  # views whose runners-up are tried


class Decoded(NamedTuple):
    data: bytes
    reliability: float
    repaired: bool


class _View(NamedTuple):
    """One model's account of a payload."""

    costs: np.ndarray  # (L, B, K)
    estimates: np.ndarray  # (B, K) of |x|²


class Decoder:
    """Decodes payloads. It keeps nothing from one packet to the next."""

    def __init__(self, layout: Layout, statistics: Statistics | None, list_size: int) -> None:
        self._layout, self._code, self._list_size = layout, layout.profile.code, list_size
        self._decider = solver_for(self._code)
        self._known: Modes | None = None
        if statistics is not None:
            covariance = checked_covariance(statistics.covariance)
            given = 1.0 if statistics.noise_power is None else statistics.noise_power
            noise = checked_noise(given, covariance.shape[-1])
            values, vectors = eigenmodes(whitened(covariance, noise).mean(axis=0))
            self._known = Modes(noise, vectors, values / values.mean())

    def _by_energy(self, y: np.ndarray, opening: Opening) -> tuple[np.ndarray, np.ndarray]:
        """The energy detector's levels and reliabilities."""
        code, gains = self._code, opening.gains
        # On an isotropic channel a level's cost is the energy over that level's power.
        snr = opening.signal @ gains**2 / np.count_nonzero(gains)
        weights = 1 / (1 + snr * code.amplitudes**2)
        decider = sorter_for(code, weights[:-1] - weights[1:])
        basis = np.empty((1, 0, len(gains)), np.complex64)
        projection = lib.Projection(code.length, gains, False, basis, _ENERGY)
        return lib.detect(projection, decider, y, 1, True, False)[:2]

    def _known_view(self, y: np.ndarray, opening: Opening, known: Modes) -> _View:
        """Gains change, so the given statistics are scaled to this packet's signal and noise."""
        noise, signal = (np.mean(each / known.noise) for each in (opening.noise, opening.signal))
        modes = Modes(known.noise * noise, known.vectors, known.eigenvalues * signal / noise)
        return _View(*PooledModel(self._code, modes).assess(y))

    def _steady_view(self, parts: list[tuple[np.ndarray, np.ndarray]]) -> _View:
        """From each stretch's costs and estimates, which run symbol by symbol."""
        costs, estimates = (np.concatenate(each, axis=-2) for each in zip(*parts))
        shape = -1, self._code.length
        return _View(costs.reshape(len(costs), *shape), estimates.reshape(shape))

    def _views(self, symbols: np.ndarray, opening: Opening) -> Iterator[_View]:
        """From the cheapest and likeliest to the dearest."""
        code, known, gains = self._code, len(opening.energies), opening.gains
        payload = symbols[known:]
        y = payload.reshape(-1, code.length, len(gains))
        if self._known is not None:
            yield self._known_view(y, opening, self._known)

        still = SteadyModel(code, symbols, gains, 1, opening.energies, known)
        yield self._steady_view([still.assess_own()])

        if len(usable := usable_codewords(y)) < len(y):
            return
        yield _View(*pooled_model(code, usable).assess(y))

        if len(payload) > _STRETCH // 2:
            yield self._steady_view(list(self._track(symbols, opening)))

    def _track(
        self, symbols: np.ndarray, opening: Opening
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Follow a moving channel stretch by stretch, each from the last one's decisions."""
        code, sent = self._code, opening.energies
        stretches = -(-(len(symbols) - len(sent)) // _STRETCH)
        edges = np.linspace(len(sent), len(symbols), stretches + 1).round().astype(int)
        for first, end in itertools.pairwise(edges.tolist()):
            model = SteadyModel(
                code, symbols[first - len(sent) : end], opening.gains, 2, sent, len(sent)
            )
            costs, estimates = model.assess_own()
            yield costs, estimates
            levels = self._decider.decide(costs.reshape(len(costs), -1, code.length))[0]
            sent = (code.amplitudes**2)[levels].reshape(estimates.shape)

    def decode(self, symbols: np.ndarray, opening: Opening) -> Decoded | None:
        """The payload, or None if nothing passes its CRC.

        `symbols` is the whole burst, (symbols, carriers, N), with carriers in codeword order.
        """
        code, length = self._code, opening.length
        needed = framing.codewords_for(code, length)
        y = symbols[len(opening.energies) :].reshape(-1, code.length, symbols.shape[-1])
        if self._known is None:
            levels, margins = self._by_energy(y[:needed], opening)
            if (data := framing.payload_from(code.decode(levels), length)) is not None:
                return Decoded(data, float(margins.min()), False)

        # A sample that is not finite spoils its whole symbol, which no list can mend.
        if not (abs(symbols[:, 0]) < 1e12).all():
            return None

        failures: list[tuple] = []
        for view in self._views(symbols, opening):
            levels, margins, _ = self._decider.decide(view.costs[:, :needed], True)
            if (data := framing.payload_from(bits := code.decode(levels), length)) is not None:
                return Decoded(data, float(margins.min()), False)
            trusted = self._known is not None and not failures
            failures.append(
                (-1 if trusted else scatter(code, view.estimates), view, levels, margins, bits)
            )

        for _, view, levels, margins, bits in sorted(failures, key=lambda each: each[0])[:_LISTS]:
            for rows, changed in runners_up(
                view.costs[:, :needed], levels, margins, self._list_size
            ):
                trial = bits.copy()
                trial[rows] = code.decode(changed)
                if (data := framing.payload_from(trial, length)) is not None:
                    return Decoded(data, float(margins.min()), True)
        return None
