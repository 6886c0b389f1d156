"""The adaptive detector, running on the pure-Python twins."""

from ..adaptive import AdaptiveDetectorBase
from .code import Code


class AdaptiveDetector(AdaptiveDetectorBase):
    """The twin of `pim.AdaptiveDetector`."""

    _Code = Code
