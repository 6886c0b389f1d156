"""Learns a detector for a channel whose direction differs from subcarrier to subcarrier.

Pooled over subcarriers such a channel fills many modes, but each subcarrier alone has one or a few.
Looking only along those leaves out most of the noise. Half of the codewords give the modes, and the
other half how much of the signal they hold. A subcarrier that the data have kept silent shows
neither, and is decided on its energy.
"""

from typing import Any

import numpy as np

from ...code import CodeBase
from ..estimation import Modes
from .directions import own_modes
from .diversity import with_fading, with_uneven_rest
from .forms import LinearForms
from .gains import learn_gains
from .model import Demapper, Model
from .rule import Spectrum, estimators

_RANK = 4  # modes that a subcarrier may have
_HEARD = 6  # standard errors by which a subcarrier's energy must exceed the noise's
_MOMENTS = 6  # codewords that it must be spread over, in effect
_REAL = 2  # and a mode's power, not to count as noise
_SLIGHT = 0.01  # a mode with no more of any subcarrier's signal joins the rest
_ALONE = 0.97  # a steady mode with more of every subcarrier's signal needs no other
_SHARPER = 1.05  # how much more concentrated own modes must be than pooled ones to be worth a trial


def _shares(powers: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(K, M + 1) shares of the signal in each dimension, and (K,) whether there is any.

    The (M + 1, B, K) powers are sums over `counts` dimensions.
    """
    excess, error = powers.mean(axis=1).T - counts, np.sqrt(counts / powers.shape[1])
    excess = np.where((excess > _REAL * error) & (counts > 0), excess, 0)
    # A few loud moments would show where the channel was, and not where it goes.
    signal = powers.sum(axis=0) - counts.sum()
    often = signal.sum(axis=0) ** 2 > _MOMENTS * (signal**2).sum(axis=0)
    heard = (excess > _HEARD * error).any(axis=1) & often
    return excess / np.where(heard, excess.sum(axis=1), 1)[:, None] / counts.clip(1), heard


class SubcarrierModel(Model):
    """A detector with (K, M, N) modes of each subcarrier's own, fitted to usable codewords."""

    def __init__(
        self,
        code: CodeBase,
        modes: Modes,
        rows: np.ndarray,
        spectrum: Spectrum,
        y: np.ndarray,
        heard_all: bool,
    ) -> None:
        self.heard_all = heard_all  # or some are decided on their energy

        def kernel(forms: LinearForms) -> Any:
            return forms.kernel(code, code.length, modes.gains, rows)

        first = estimators(np.array([0.0, 1.0]), np.ones(1), spectrum._replace(fading=0.0))
        measured = kernel(first.forms()).apply(y)[0]
        bias, spread = first.bias[:, 0], first.spread.take(np.s_[:, 0])
        gains = learn_gains(code, measured, bias, spread, rows[:, 0])
        self.is_static = gains.is_static
        spectrum = with_fading(spectrum, first.weights[:, 0], gains.fading or 0.0)
        spectrum = with_uneven_rest(spectrum, y, modes.gains, rows)
        found = estimators(code.amplitudes**2, gains.subcarriers, spectrum)
        self._demapper, self._projection = (
            Demapper(code, gains, found.spread),
            kernel(found.forms()),
        )
        along = np.outer([1, 0], np.ones(rows.shape[1]))
        self._probe = kernel(LinearForms(along, on_energy=np.array([0, 1])))

    def _estimates(self, y: np.ndarray) -> np.ndarray:
        return self._projection.apply(y)


def looks_distinct(y: np.ndarray, gains: np.ndarray) -> bool:
    """Whether, in (B, K, N), a subcarrier is more like its other selves than like the others."""
    recent = y[-9:] * gains.astype(np.float32)
    recent /= np.linalg.norm(recent, axis=-1, keepdims=True) + 1e-20
    earlier = recent[:-1].conj()
    same, other = (
        abs(np.einsum("bkn,bkn->bk", earlier, later)) ** 2
        for later in (recent[1:], np.roll(recent[1:], y.shape[1] // 2, axis=1))
    )
    # With few antennas or subcarriers, only a trial can tell.
    return min(y.shape[1:]) <= 8 or bool(same.mean() > 1.3 * other.mean())


class _OwnModes:
    """Each subcarrier's strongest modes in whitened (K, B, N) samples, and what they hold of y."""

    def __init__(
        self, code: CodeBase, modes: Modes, white: np.ndarray, y: np.ndarray, rank: int
    ) -> None:
        self._code, self._modes, self._y = code, modes, y
        self._rows, identity = own_modes(white, rank), np.eye(rank + 1)
        forms = LinearForms(identity[:, :-1] - identity[-1, :, None], on_energy=identity[-1])
        self._counts = np.append(np.ones(rank), len(modes.eigenvalues) - rank)
        powers = forms.kernel(code, code.length, modes.gains, self._rows).apply(y)
        self._shares, self._heard = _shares(powers, self._counts)

    @property
    def first_is_alone(self) -> bool:
        return bool(self._heard.all() and self._shares[:, 0].min() > _ALONE)

    def model(self) -> SubcarrierModel | None:
        """None if the pooled modes hold as much."""
        values, counts, heard = self._modes.eigenvalues, self._counts, self._heard
        live, total = len(values), values.sum()
        if not heard.any():
            return None
        concentration = np.mean(self._shares[heard] ** 2 @ counts)
        if heard.all() and concentration < _SHARPER * ((values / total) ** 2).sum():
            return None

        shares = np.where(heard[:, None], self._shares, 1 / live)
        strong = (shares[heard, :-1] > _SLIGHT).any(axis=0)
        used = int(np.flatnonzero(strong).max(initial=0)) + 1
        rest = shares[:, used:] @ counts[used:] / max(live - used, 1)
        spectrum = Spectrum(total * np.column_stack([shares[:, :used], rest]), live - used)
        rows = self._rows[:, :used]
        return SubcarrierModel(self._code, self._modes, rows, spectrum, self._y, bool(heard.all()))


def subcarrier_model(
    code: CodeBase, modes: Modes, first: np.ndarray, second: np.ndarray
) -> SubcarrierModel | None:
    """From two sets of usable codewords, or None if the pooled modes hold as much."""
    white = (first * modes.gains.astype(np.float32)).swapaxes(0, 1)
    # One mode is far cheaper to find than four. Beside one that fades, even a slight one counts.
    one = _OwnModes(code, modes, white, second, 1)
    if one.first_is_alone and (model := one.model()) and model.is_static:
        return model
    return _OwnModes(code, modes, white, second, min(_RANK, len(modes.eigenvalues))).model()
