"""Reading and writing what users store. docs/files.md describes the formats."""

from .atomic import PathLike, check_distinct, check_readable, check_writable, replacing, write_text
from .channels import load_channels, read_channels
from .codes import load_code, save_code
from .profiles import load_profile, save_profile
from .recordings import Recording, file_names, open_recording, writing_recording
from .results import Checkpoint, write_table
from .statistics import load_statistics, save_statistics
