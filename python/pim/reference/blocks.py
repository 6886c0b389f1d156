"""The blocks, running on the pure-Python twins."""

from ..blocks import AdaptiveBlock, ChannelBlock, DemapperBlock, DetectorBlock, MapperBlock
from .adaptive import AdaptiveDetector
from .channel import Channel
from .code import Code
from .detector import Detector


class mapper_bc(MapperBlock):
    """The twin of `pim.mapper_bc`."""

    _Code = Code


class simo_channel_cc(ChannelBlock):
    """The twin of `pim.simo_channel_cc`."""

    _Channel = Channel


class detector_cb(DetectorBlock):
    """The twin of `pim.detector_cb`."""

    _Detector = Detector


class demapper_bb(DemapperBlock):
    """The twin of `pim.demapper_bb`."""

    _Code = Code


class adaptive_detector_cb(AdaptiveBlock):
    """The twin of `pim.adaptive_detector_cb`."""

    _Detector = AdaptiveDetector
