"""The blocks that have a twin in `reference`, running on the kernels."""

from .._common import lib
from ..code import Code
from ..detector import NativeEngine
from .codewords.adaptive import AdaptiveBlock
from .codewords.channel import ChannelBlock
from .codewords.demapper import DemapperBlock
from .codewords.detector import DetectorBlock
from .codewords.mapper import MapperBlock


class mapper_bc(MapperBlock):
    __doc__ = MapperBlock.__doc__
    _Code = Code


class simo_channel_cc(ChannelBlock):
    __doc__ = ChannelBlock.__doc__
    _KERNELS = lib


class detector_cb(DetectorBlock):
    __doc__ = DetectorBlock.__doc__
    _Engine = NativeEngine


class demapper_bb(DemapperBlock):
    __doc__ = DemapperBlock.__doc__
    _Code = Code


class adaptive_detector_cb(AdaptiveBlock):
    __doc__ = AdaptiveBlock.__doc__
    _Code = Code
