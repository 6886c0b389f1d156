"""A detector's levels to checked PDUs."""

import itertools
from typing import Any

import numpy as np
import pmt

from .._common import checks
from ..files import PathLike, load_profile
from ..link import Profile, layout_of, packet_in
from .base import Arrays, Block, item, log
from .pdus import publish, register_outputs
from .stamps import FREQUENCY, TIME
from .synchronizer import BURST_TAG, FIGURES, PARITY_TAG, PHASES_TAG


class packet_decoder(Block):
    """Turns the levels that a detector found in a synchroniser's bursts into checked PDUs.

    Input: K levels an item, with the tags of `burst_synchronizer_cc`.

    Message output `pdus`: a PDU for each packet that passes its CRC, with the metadata snr_db,
    sinr_db, power_dbfs, antenna_snr_db, frequency_offset (Hz), position (samples), repaired and
    corrected, and the burst's rx_time and rx_freq if it has them. With a coded profile the burst's
    parity corrects the levels first.

    Message output `extra`: as `packet_receiver`'s. What a layered burst's phases carry is what the
    synchroniser decoded, and is given only if the detector's levels pass.

    Args:
        profile: the synchroniser's.
    """

    def __init__(self, profile: Profile | PathLike) -> None:
        self._profile = load_profile(profile)
        super().__init__("pim_packet_decoder", [item(np.uint8, self._profile.code.length)], [])
        self._counts, self._warned = {"good": 0, "repaired": 0, "lost": 0}, False
        register_outputs(self)

    def counts(self) -> dict[str, int]:
        """How many packets so far were good, repaired and lost."""
        return dict(self._counts)

    def _begin(self) -> None:
        self._burst: dict[str, Any] | None = None
        self._parts: list[np.ndarray] = []

    def _process(self, inputs: Arrays, outputs: Arrays) -> None:
        levels, read = inputs[0], self.nitems_read(0)
        tags = self.get_tags_in_range(0, read, read + len(levels))
        starts, parities, phases = (
            {tag.offset - read: tag.value for tag in tags if str(tag.key) == key}
            for key in (BURST_TAG, PARITY_TAG, PHASES_TAG)
        )
        edges = sorted({0, *starts, len(levels)})
        for first, end in itertools.pairwise(edges):
            if first in starts:
                self._counts["lost"] += self._burst is not None
                burst = pmt.to_python(starts[first])
                if TIME in burst:  # as it is, since Python's integers lose their PMT's type
                    burst[TIME] = pmt.dict_ref(starts[first], pmt.intern(TIME), pmt.PMT_NIL)
                if first in parities:
                    burst[PARITY_TAG] = pmt.to_python(parities[first])
                if first in phases:
                    burst[PHASES_TAG] = bytes(pmt.u8vector_elements(phases[first]))
                self._burst, self._parts = burst, []
            self._gather(levels[first:end])

    def _gather(self, levels: np.ndarray) -> None:
        if (burst := self._burst) is None:
            if not self._warned:
                self._warned = True
                log.warning(
                    "%s got levels outside of any burst; the detector must give one item for each "
                    "of the synchroniser's, and pass their tags on",
                    self.alias(),
                )
            return
        self._parts.append(levels.copy())
        if sum(map(len, self._parts)) >= burst["codewords"]:
            self._burst = None
            self._decode(burst, np.concatenate(self._parts)[: burst["codewords"]])

    def _decode(self, burst: dict[str, Any], levels: np.ndarray) -> None:
        profile, length, parity = self._profile, burst["length"], burst.get(PARITY_TAG)
        grid = layout_of(profile).resource_map(length)
        if len(grid.places) != len(levels) or (grid.fec is None) != (parity is None):
            raise ValueError("its profile does not match the synchroniser's; give both the same")
        levels = checks.digits("a detector's levels", levels, len(profile.code.partition))
        if (decoded := packet_in(profile, length, levels, parity, burst.get(PHASES_TAG))) is None:
            self._counts["lost"] += 1
            return
        self._counts["repaired" if decoded.corrected else "good"] += 1
        metadata = {name: burst[name] for name in (*FIGURES, TIME, FREQUENCY) if name in burst}
        metadata.update(repaired=decoded.corrected > 0, corrected=decoded.corrected)
        publish(self, decoded.data, decoded.extra, metadata)
