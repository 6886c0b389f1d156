"""The packet link, as functions of arrays. docs/air-format.md defines what is sent.

A burst goes one way through the receiver, and `chain.py` joins the stages:

    (T, N) samples
      sync/search.py        Schmidl and Cox's delayed autocorrelation      -> Candidate
      sync/acquisition.py   timing and CFO; ML decoding of the header      -> Sync, Header
      sync/whitened_*.py    both again through a whitening filter, if needed
      sync/finder.py        waits for the payload                          -> Burst
      conditioning/         removes DC, tones and steps of gain            -> Burst
      demod/carriers.py     FFT, and whitening by the `Noise`              -> Carriers
      demod/combining.py    blind maximal-ratio combining (MRC)            -> Energies
      demod/costs.py        soft demapping                                 -> Costs
      interference/         in place of those three: max-SINR combining    -> Costs
      decoding/             LLRs and FEC, or list decoding; the CRC        -> Decoded
      coherent/             of a layered profile: the channel, PSK and FEC -> PhaseLayer
      reports.py            its power and SNRs, and what became of it      -> BurstReport

`format/` and `fec/` are shared with the transmitter. CFO is the carrier frequency offset, in
carrier spacings unless it says Hz. A constant that is called empirical has no derivation: it is a
value with which the error rates of docs/link.md were measured, on the default multipath channel.
"""

from .codewords.bursts import Aligned, packet_in
from .codewords.statistics import signal_covariance
from .coherent.estimator import ChannelEstimator
from .coherent.layer import PhaseLayer
from .coherent.residuals import noise_shape
from .coherent.tracking import nominal_turns, turned
from .conditioning.tones import strongest_tone
from .demod.carriers import demodulate
from .fec.phase_code import PhaseCode
from .fec.rate_matching import golden_step
from .format.framing import LONGEST_PACKET, payload_levels
from .format.layout import PREAMBLE_SYMBOLS, Layout, layout_of
from .format.phases import capacity, on_amplitudes
from .format.profile import BUILT_IN, DEFAULT, SAMPLE_RMS, Profile, checked_profile
from .format.test_packets import RUN, Place, known_payload, known_payloads
from .interference.powers import Interference
from .known_packets import recognisable_payloads
from .noise import Noise
from .receiver import Packet, PacketReceiver, ReportingReceiver, checked_shape
from .reports import BurstReport, BurstReporter, Fate
from .resampling import Resampler, Retuner, same_rate
from .sync.burst import LATEST_INPUT, SAME_CFO, Burst
from .sync.finder import FLUSH_SYMBOLS, OTHER_FORMAT, BurstFinder
from .synchronizer import Aligner, BurstSynchronizer
from .transfer import Assembler, IncomingFile, count_pieces, parsed_piece, split_file
from .transmitter import PacketTransmitter, checked_payload
