"""UHD and SoapySDR radios for the commands, through GNU Radio's own blocks."""

from .settings import Radio, Tuning, open_sink, open_source
from .streams import listen_to, transmit
