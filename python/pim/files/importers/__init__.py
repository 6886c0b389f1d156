"""Channels and covariances from other programs' arrays and tables.

`arrays.py` tells a file's format, and that format's module lists its arrays unread.
`variables.py` chooses one, and `channels.py` or `covariances.py` puts its axes in order.
"""

from .channels import load_channels, read_channels
from .covariances import load_statistics
from .variables import Reading
