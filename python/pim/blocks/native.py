"""The blocks that have a twin in `reference`, running on the kernels."""

from ..adaptive import AdaptiveDetector
from ..channel import Channel
from ..code import Code
from ..detector import Detector
from .adaptive import AdaptiveBlock
from .channel import ChannelBlock
from .demapper import DemapperBlock
from .detector import DetectorBlock
from .mapper import MapperBlock


class mapper_bc(MapperBlock):
    __doc__ = MapperBlock.__doc__
    _Code = Code


class simo_channel_cc(ChannelBlock):
    __doc__ = ChannelBlock.__doc__
    _Channel = Channel


class detector_cb(DetectorBlock):
    __doc__ = DetectorBlock.__doc__
    _Detector = Detector


class demapper_bb(DemapperBlock):
    __doc__ = DemapperBlock.__doc__
    _Code = Code


class adaptive_detector_cb(AdaptiveBlock):
    __doc__ = AdaptiveBlock.__doc__
    _Detector = AdaptiveDetector
