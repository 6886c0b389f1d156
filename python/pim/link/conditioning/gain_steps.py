"""Finds steps of gain in a burst, whose power is otherwise steady, and levels them.

The powers of its symbols show roughly where a step is. The ML change point of exponential powers
then gives the sample: the t that minimises t ln(mean before t) + (T - t) ln(mean from t on).
"""

import numpy as np

from ..format.profile import Profile

# All three are empirical.
_MOST_STEPS = 2
_LEAST_STEP_DB = 2  # within a symbol or two, which fading seldom is
_AROUND = 8  # symbols on each side that a step's size is measured over


def _powers(samples: np.ndarray) -> np.ndarray:
    return samples.real**2 + samples.imag**2 + np.float32(1e-30)


def _likeliest_change(powers: np.ndarray, margin: int) -> int:
    """Where (T, N) exponential powers most likely change their means."""
    sums = powers.cumsum(axis=0, dtype=float)
    counts = np.arange(margin, len(powers) - margin + 1)[:, None]
    before = sums[counts[:, 0] - 1]
    rest, after = len(powers) - counts, (sums[-1] - before).clip(1e-30)
    costs = counts * np.log(before / counts) + rest * np.log(after / rest)
    return margin + int(costs.sum(axis=1).argmin())


def without_steps(samples: np.ndarray, profile: Profile) -> np.ndarray:
    """A burst's (T, N) samples at one gain; the very same array if they have no step."""
    size = profile.symbol_length
    for _ in range(_MOST_STEPS):
        parts = samples.view(np.float32).reshape(-1, size, 2 * samples.shape[1])
        squares = np.einsum("stn,stn->sn", parts, parts)
        levels = 10 * np.log10(squares[:, ::2] + squares[:, 1::2] + np.float32(1e-30))
        # A step may lie anywhere within a symbol, so that one is passed over.
        jumps = levels[2:] - levels[:-2]
        sizes = np.sqrt((jumps**2).mean(axis=1))
        symbol = int(sizes.argmax()) + 1
        if not sizes[symbol - 1] > max(_LEAST_STEP_DB, 3 * float(np.median(sizes))):
            break
        first = max(symbol - 2, 0) * size
        at = first + _likeliest_change(_powers(samples[first : (symbol + 3) * size]), size // 4)
        before, after = (
            _powers(side).mean(axis=0)
            for side in (samples[max(at - _AROUND * size, 0) : at], samples[at:][: _AROUND * size])
        )
        # Past 20 dB, one side is a dropout, and raising it would only raise noise.
        gains = np.where(abs(np.log10(before / after)) < 2, np.sqrt(before / after), 1)
        samples = np.concatenate([samples[:at], samples[at:] * gains.astype(np.float32)])
    return samples
