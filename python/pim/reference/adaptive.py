"""The adaptive detector, running on the pure-Python twins."""

from .._adaptation import Adaptation
from .code import Code


class AdaptiveDetector(Adaptation):
    """The twin of `pim.AdaptiveDetector`."""

    _Code = Code
