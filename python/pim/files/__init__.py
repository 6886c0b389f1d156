"""Reading and writing what users store. docs/files.md describes the formats."""

from .atomic import PathLike, check_readable, check_writable, replacing, spare_name, write_text
from .channels import load_channels, read_channels, save_channels
from .codes import load_code, save_code
from .guard import guarding_inputs
from .names import check_output
from .pipes import PipedSamples, is_pipe
from .profiles import load_profile, save_profile
from .recordings import open_recording
from .results import Checkpoint, write_table
from .samples import Samples
from .sigmf import check_recording_name, file_names, writing_recording
from .statistics import load_statistics, save_statistics
from .variables import Reading
