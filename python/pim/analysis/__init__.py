"""What a recording shows: the detectors' errors, the channel, and the diagnosis."""

from .diagnosis.evidence import Outcome
from .diagnosis.report import diagnose
from .diagnosis.settings import sent_profile
from .errors import MethodErrors
from .measurement import Measurement
from .picture import draw_measurement
from .sequence_gaps import Gaps, SequenceGapCounter
from .survey import Survey
