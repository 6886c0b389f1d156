"""The paper's channel, on the pure-Python twins."""

from ..channel import ChannelBase
from . import kernels


class Channel(ChannelBase):
    """The twin of `pim.Channel`: a seed gives the same samples, to single precision."""

    _KERNELS = kernels
