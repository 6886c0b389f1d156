"""gr-pim's own files, one kind a module. Each carries its name and version."""

from .channels import save_channels, stored_channels
from .codes import load_code, save_code
from .log import BurstLog, writing_log
from .profiles import load_profile, profile_document, profile_from, save_profile
from .results import Checkpoint, write_table
from .statistics import save_statistics, stored_statistics
