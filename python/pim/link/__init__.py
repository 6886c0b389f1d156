"""The packet link, as functions of arrays. docs/air-format.md defines what is sent."""

from .profile import BUILT_IN, DEFAULT, Profile, checked_profile
from .receiver import Packet, PacketReceiver
from .transfer import Assembler, count_pieces, split_file
from .transmitter import PacketTransmitter, checked_payload
