"""What a recording shows: the detectors' errors, the channel, and what is amiss."""

from .diagnosis import Outcome, diagnose
from .errors import MethodErrors
from .measurement import Measurement
from .picture import draw_measurement
from .settings import sent_profile
from .survey import Survey
