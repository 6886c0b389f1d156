"""Recordings of IQ samples: SigMF, WAV, File Meta Sink and raw files, and pipes."""

from .annotations import MOST_ANNOTATIONS, Annotation
from .opening import open_recording
from .pipes import PipedSamples, is_pipe
from .samples import Samples
from .sigmf import check_recording_name, file_names, writing_recording
