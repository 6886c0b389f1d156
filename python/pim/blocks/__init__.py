"""GNU Radio blocks: buffers, tags and messages, and no mathematics."""

try:
    import gnuradio.gr
except ImportError as error:
    raise ImportError(
        f"the blocks of gr-pim need GNU Radio 3.10, which this Python cannot import ({error}). "
        "Install it (on Debian: apt install gnuradio), and use its interpreter or a venv made "
        "from that with --system-site-packages; `gr_pim doctor` checks this. The array API, "
        "simulate, figures and design work without it."
    ) from error

from .base import item
from .callback import CallbackSink, QueueSource, file_source, run_flowgraph
from .codewords.adaptive import AdaptiveBlock
from .codewords.channel import ChannelBlock, GivenFadingBlock
from .codewords.demapper import DemapperBlock
from .codewords.detector import DetectorBlock
from .codewords.extractor import codeword_extractor_cc
from .codewords.mapper import MapperBlock
from .codewords.measured import measured_channel_cc
from .decoder import packet_decoder
from .error_counter import error_counter
from .multipath import multipath_channel_cc
from .native import adaptive_detector_cb, demapper_bb, detector_cb, mapper_bc, simo_channel_cc
from .radio import Radio, Tuning, listen_to, open_sink, open_source, transmit
from .receiver import packet_receiver
from .synchronizer import burst_synchronizer_cc
from .transmitter import packet_test_source, packet_transmitter
