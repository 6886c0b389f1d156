"""The time-domain channel emulator as a block."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from ..channel import Multipath, Stream
from .base import Arrays, ExpandingBlock, item
from .settings import Covariance, Tunable, stored_statistics


class multipath_channel_cc(Tunable, ExpandingBlock):
    """One transmitter's samples as N radios receive them; see `MultipathChannel`.

    Input: complex samples. A burst's echoes come out with the samples after it, so give the last
    one some silence: the transmitter's `gap`.

    Output: N-vectors. A tag keeps its place in the stream.

    Message input `config`: a dictionary with any of covariance, noise_power, frequency_offset and
    doppler. `covariance` may be the name of a statistics file.
    """

    def __init__(
        self,
        covariance: Covariance | None,
        noise_power: ArrayLike,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        covariance, _ = stored_statistics(covariance, None)
        settings = {name: options.pop(name, 0.0) for name in ("frequency_offset", "doppler")}
        settings["noise_power"] = noise_power
        self._fixed = {"covariance": None, "seed": checks.seed(seed), **options}
        if covariance is not None:
            settings["covariance"] = covariance
        self._subcarriers, self._antennas = 1, self._build(**settings).antennas
        self._stream = Stream()
        output = item(np.complex64, self._antennas)
        super().__init__("pim_multipath_channel_cc", [np.dtype(np.complex64)], output)
        self._tune(**settings)

    def set_covariance(self, covariance: Covariance | None) -> None:
        """Change the covariance, but not the number of antennas. None changes nothing."""
        if covariance is not None:
            self._change(covariance=covariance)

    def set_noise_power(self, noise_power: ArrayLike) -> None:
        """Change the noise power."""
        self._change(noise_power=noise_power)

    def set_frequency_offset(self, frequency_offset: float) -> None:
        """Change the frequency offset."""
        self._change(frequency_offset=frequency_offset)

    def set_doppler(self, doppler: float) -> None:
        """Change the greatest Doppler shift."""
        self._change(doppler=doppler)

    def _build(self, **settings: Any) -> Multipath:
        return Multipath(**{**self._fixed, **settings})

    def _expand(self, inputs: Arrays, room: int) -> np.ndarray:
        x, engine, taken, given = (
            inputs[0][:room],
            self._engine,
            self._stream.taken,
            self._stream.given,
        )
        self._move_tags(0, len(x), lambda i: round((taken + i) / engine.step) - given)
        received = engine.advance(x, self._stream)
        self.consume_each(len(x))
        return received
