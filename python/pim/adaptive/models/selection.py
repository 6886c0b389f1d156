"""Chooses between the pooled model and the one for each subcarrier, by their eye closures."""

import numpy as np

from ...code import CodeBase
from ..estimation import learn_modes, spread_evenly, thinned
from .model import Model, clearly_less
from .pooled import pooled_model
from .subcarriers import looks_distinct, subcarrier_model

# Both were set by judgement.
_FEWEST = 32  # codewords for each subcarrier's modes
_OPEN_EYE = np.log(0.4)  # a closure under which errors are rare


def best_model(code: CodeBase, y: np.ndarray) -> Model:
    """For usable (B, K, N) codewords like these."""
    modes, own = learn_modes(code, y), None
    values = modes.eigenvalues
    if len(y) >= _FEWEST and len(values) > 1 and values.any() and looks_distinct(y, modes.gains):
        half = spread_evenly(np.arange(len(y)), 0.5)
        own, all_active = subcarrier_model(code, modes, y[half], second := y[~half])
    if own is None:
        return pooled_model(code, y, modes)
    closures = own.closures(second := thinned(second))
    own.settled = all_active and own.is_static and closures.mean() < _OPEN_EYE
    if own.settled:
        return own
    pooled = pooled_model(code, y, modes)
    return own if clearly_less(closures, pooled.closures(second)) else pooled
