"""The blocks, running on the pure-Python twins."""

from ..blocks import AdaptiveBlock, ChannelBlock, DemapperBlock, DetectorBlock, MapperBlock
from . import kernels
from .code import Code
from .detector import ReferenceEngine


class mapper_bc(MapperBlock):
    """The twin of `pim.mapper_bc`."""

    _Code = Code


class simo_channel_cc(ChannelBlock):
    """The twin of `pim.simo_channel_cc`."""

    _KERNELS = kernels


class detector_cb(DetectorBlock):
    """The twin of `pim.detector_cb`."""

    _Engine = ReferenceEngine


class demapper_bb(DemapperBlock):
    """The twin of `pim.demapper_bb`."""

    _Code = Code


class adaptive_detector_cb(AdaptiveBlock):
    """The twin of `pim.adaptive_detector_cb`."""

    _Code = Code
