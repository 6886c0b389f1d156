"""What `gr_pim bench` measures. docs/performance.md describes the method."""

from . import arrays, flowgraphs, link, receiver
from .timing import Figure, Row

GROUPS = {
    group.__name__: group
    for group in (
        arrays.detectors,
        arrays.transmitter,
        arrays.simulation,
        arrays.adaptive,
        receiver.receiver,
        receiver.interference,
        link.link,
        flowgraphs.flowgraph,
        arrays.threads,
        arrays.scaling,
    )
}
