"""The paper's signal model."""

import numpy as np

from ..channel import Fading
from .randomness import Purpose, Streams


class Channel(Fading):
    """The twin of `pim.Channel`: a seed gives the same samples, to single precision."""

    def _fade(self, sent: np.ndarray, position: int, received: np.ndarray) -> None:
        streams = Streams(self._seed, Purpose.CHANNEL, position, sent.size)

        def white(count: int) -> np.ndarray:
            draws = np.stack([streams.gaussian() for _ in range(count)], axis=-1)
            return draws.reshape(*sent.shape, count)

        z = self._noise_rms * white(self.antennas)
        h = self._mean + (self._factors @ white(self._factors.shape[-1])[..., None])[..., 0]
        received[...] = h * sent[..., None] + z
