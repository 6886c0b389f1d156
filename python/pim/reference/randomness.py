"""The kernels' random numbers, and the draws that simulation makes from them."""

from enum import IntEnum

import numpy as np

from .solvers import sort_levels

_ROTATIONS = [(10, 26), (11, 21), (13, 27), (23, 5), (6, 20), (17, 11), (25, 10), (18, 20)]


class Purpose(IntEnum):
    """Keeps apart the draws that one seed serves."""

    CHANNEL = 0
    CODEWORDS = 1
    POWERS = 2


def _rotate(words: np.ndarray, bits: int) -> np.ndarray:
    return words << np.uint32(bits) | words >> np.uint32(32 - bits)


def threefry(counter: list[np.ndarray], key: list[int]) -> list[np.ndarray]:
    """Threefry-4x32-20, of Salmon, Moraes, Dror and Shaw."""
    keys = np.array([*key, 0x1BD11BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]], np.uint32)
    x = [word + keys[i] for i, word in enumerate(counter)]
    for step in range(20):
        for even, odd, bits in zip((0, 2), (3, 1) if step % 2 else (1, 3), _ROTATIONS[step % 8]):
            x[even] = x[even] + x[odd]
            x[odd] = _rotate(x[odd], bits) ^ x[even]
        if step % 4 == 3:
            turn = step // 4 + 1
            x = [word + keys[(turn + i) % 5] for i, word in enumerate(x)]
            x[3] += np.uint32(turn)
    return x


class Streams:
    """Streams first, first + 1, ...: each is xoshiro128++, started from Threefry of its number."""

    def __init__(self, seed: int, purpose: Purpose, first: int, count: int) -> None:
        numbers = np.arange(count, dtype=np.uint64) + np.uint64(first)
        low, high = numbers.astype(np.uint32), (numbers >> np.uint64(32)).astype(np.uint32)
        zero = np.zeros(count, np.uint32)
        self._state = threefry([low, high, zero, zero], [seed % 2**32, seed >> 32, purpose, 0])

    def next(self) -> np.ndarray:
        a, b, c, d = self._state
        self._state = [a ^ d ^ b, b ^ c ^ a, c ^ a ^ b << np.uint32(9), _rotate(d ^ b, 11)]
        return _rotate(a + d, 7) + a

    def uniform(self) -> np.ndarray:
        whole = (self.next() >> np.uint32(1)).astype(np.float32)
        return (whole + np.float32(0.5)).astype(float) / 2**31

    def exponential(self) -> np.ndarray:
        return -np.log(self.uniform())

    def gaussian(self) -> np.ndarray:
        radius = np.sqrt(self.exponential())
        word = self.next().view(np.int32)
        return np.where(word % 2, -radius, radius) * np.exp(1j * np.pi * word / 2**32)


class Fading:
    """The paper's signal model: y = (mean + F w) x + z, with w and z white and Gaussian."""

    def __init__(
        self,
        subcarriers: int,
        factors: np.ndarray,
        mean: np.ndarray,
        noise_rms: np.ndarray,
        seed: int,
    ) -> None:
        self._factors, self._mean, self._noise_rms, self._seed = factors, mean, noise_rms, seed

    def apply(self, sent: np.ndarray, position: int, received: np.ndarray) -> None:
        """Fill (B, K, N) from (B, K), which comes after `position` codewords."""
        streams = Streams(self._seed, Purpose.CHANNEL, position * sent.shape[1], sent.size)

        def white(count: int) -> np.ndarray:
            draws = np.stack([streams.gaussian() for _ in range(count)], axis=-1)
            return draws.reshape(*sent.shape, count)

        z = self._noise_rms * white(len(self._mean))
        h = self._mean + (self._factors @ white(self._factors.shape[-1])[..., None])[..., 0]
        received[...] = h * sent[..., None] + z


def draw_codewords(partition: tuple[int, ...], seed: int, position: int, count: int) -> np.ndarray:
    """(count, K) codewords, uniform over the codebook."""
    length = sum(partition)
    keys = Streams(seed, Purpose.CODEWORDS, position * length, count * length).uniform()
    return sort_levels(keys.reshape(count, length), partition)


def draw_forms(
    weights: np.ndarray, eigenvalues: np.ndarray, energies: np.ndarray, seed: int, position: int
) -> np.ndarray:
    """(forms, B, K): weighted eigenmode powers of (B, K) sent energies in Rayleigh fading."""
    streams = Streams(seed, Purpose.POWERS, position * energies.shape[1], energies.size)
    powers = [(1 + energies.ravel() * value) * streams.exponential() for value in eigenvalues]
    inputs = np.array([*powers, np.sum(powers, axis=0), np.ones(energies.size)])
    return (weights @ inputs).reshape(len(weights), *energies.shape)
