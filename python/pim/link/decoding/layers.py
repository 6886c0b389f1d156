"""Air format 3: the phases follow the amplitudes, whose CRC's mark says what they hold."""

import functools
from collections.abc import Iterator

import numpy as np

from ..coherent.layer import PhaseLayer, phase_layer
from ..coherent.whitening import whitened
from ..conditioning.restoring import restored
from ..demod.carriers import Carriers, demodulate
from ..format import framing
from ..format.phases import Cells
from ..format.profile import BUILT_IN, Profile
from ..interference.filtering import filtered
from ..sync.burst import Burst
from ..sync.monitor import shows_interference
from .decoder import Decoder, Depth, Reception
from .payload import Decoded


def joined(profile: Profile, first: bytes, mark: int, more: bytes | None) -> bytes | None:
    """The packet, given what the amplitudes and the phases carry; None if it is not whole."""
    if mark and mark & ~framing.CONTINUED != framing.mark_of(profile):
        return None
    if not mark & framing.CONTINUED:
        return first
    return None if more is None else first + more


def _other_profile(profile: Profile, mark: int) -> str:
    """A notice that names the built-in profiles that send such amplitudes with that mark."""
    alike = [
        name
        for name, each in BUILT_IN.items()
        if (each.code, each.carriers, each.code_rate, framing.mark_of(each))
        == (profile.code, profile.carriers, profile.code_rate, mark & ~framing.CONTINUED)
    ]
    heard = (
        f"the profile {' or '.join(alike)}" if alike else "a layered profile that is not built in"
    )
    return (
        f"heard packets of {heard} (air format 3), which this profile cannot read; use the "
        "transmitter's"
    )


class LayeredDecoder(Decoder):
    """For any profile. One that is not layered only refuses the packets that are."""

    def decode(self, burst: Burst, depth: Depth = Depth.SEARCH) -> Reception:
        reception, profile = super().decode(burst, depth), self.acquisition.layout.profile
        if (base := reception.decoded) is None:
            return reception
        if joined(profile, base.data, base.mark, b"") is None:
            notice = _other_profile(profile, base.mark)
            return reception._replace(decoded=None, depth=depth, notice=notice)
        if profile.phase_bits is None or base.mark == framing.mark_of(profile):
            return reception
        if not base.mark:
            # The packet passes without its second stream, so load shedding never hears of that one.
            phases = self._phases(reception, base, Depth.SEARCH)
            decoded = base._replace(extra=phases.data if phases else None)
            return reception._replace(decoded=decoded, phases=phases)
        phases = self._phases(reception, base, depth)
        if phases is None or phases.data is None:
            return reception._replace(decoded=None, depth=depth, phases=phases)
        return reception._replace(
            decoded=base._replace(data=base.data + phases.data),
            depth=max(reception.depth, Depth.QUICK if phases.quick else Depth.HYPOTHESES),
            phases=phases,
        )

    def _phases(self, reception: Reception, base: Decoded, depth: Depth) -> PhaseLayer | None:
        versions = functools.partial(self._versions, reception)
        with np.errstate(all="ignore"):
            return phase_layer(self.acquisition.layout, versions, base, depth > Depth.QUICK)

    def _versions(self, reception: Reception, cells: Cells) -> Iterator[tuple[Burst, Carriers]]:
        """The carriers as the amplitudes passed, and then in the other ways that may help.

        The phases need more than the amplitudes do, so interference may spoil them alone.
        """
        layout, burst = self.acquisition.layout, reception.burst
        if reception.filtered:
            yield burst, whitened(layout, reception.filtered.values, abs(cells.carried) ** 2)
        yield burst, (plain := reception.carriers or demodulate(layout, burst))
        if not reception.filtered:
            if not (burst.interfered or burst.restored or shows_interference(layout, burst, plain)):
                return
            yield burst, whitened(layout, filtered(layout, burst).values, abs(cells.carried) ** 2)
        if not burst.restored and (clean := restored(self.acquisition, burst)):
            yield clean, demodulate(layout, clean)
