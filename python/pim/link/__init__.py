"""The packet link, as functions of arrays. docs/air-format.md defines what is sent."""

from .alignment import Aligned, packet_in
from .finder import LATEST_INPUT, OTHER_FORMAT, Burst, BurstFinder
from .framing import LONGEST_PACKET, payload_levels
from .known import RUN, Place, known_payloads
from .layout import PREAMBLE_SYMBOLS, Layout, layout_of
from .profile import BUILT_IN, DEFAULT, SAMPLE_RMS, Profile, checked_profile
from .protection import golden_step
from .receiver import Packet, PacketReceiver, checked_shape
from .resampling import Resampler, Retuner, same_rate
from .synchronizer import Aligner, BurstSynchronizer, scatter, signal_covariance
from .tones import strongest_tone
from .transfer import Assembler, count_pieces, split_file
from .transmitter import PacketTransmitter, checked_payload
