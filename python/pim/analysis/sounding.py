"""The channel, as a burst's preamble shows it."""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, ndimage

from ..link import Layout

_STANDS_OUT = 4  # standard deviations of the noise, by which a delay counts as a path
_FLOOR_STRETCHES = 4  # of the delays past the prefix; set by judgement


class Sounding(NamedTuple):
    """The channel on each carrier, as it was measured."""

    response: np.ndarray  # (carriers, N)
    noise: np.ndarray  # (N,) in each of those values
    coherence: float  # of that noise across the antennas: 0 if independent, 1 if of one direction

    @classmethod
    def of_preamble(cls, layout: Layout, symbols: np.ndarray) -> "Sounding":
        """From a burst's (symbols, carriers, N) values."""
        profile = layout.profile
        # The second window lies a prefix further into the same periodic wave.
        shift = np.exp(-2j * np.pi * layout.carriers * profile.cyclic_prefix / profile.fft_length)
        first, second = symbols[:2] / layout.preamble[:, None]
        second = second * shift[:, None]
        second *= np.exp(1j * np.angle(np.vdot(second, first)))
        noise = np.mean(abs(first - second) ** 2, axis=0) / 4
        return cls(((first + second) / 2).astype(np.complex64), noise, _coherence(first - second))


def _coherence(noise: np.ndarray) -> float:
    """Of (carriers, N) noise, from the squared cosine between neighbouring carriers' vectors.

    Its mean is 1/N for independent noise, and near 1 for anything that came through a channel.
    """
    scales = np.linalg.norm(noise, axis=0)
    if (count := np.count_nonzero(scales)) < 2:
        return 0.0
    vectors = noise[:, scales > 0] / scales[scales > 0]
    powers = np.sum(abs(vectors) ** 2, axis=1)
    products = abs(np.sum(vectors[1:] * vectors[:-1].conj(), axis=1)) ** 2
    cosine = np.mean(products / (powers[1:] * powers[:-1] + 1e-30))
    return float((count * cosine - 1) / (count - 1))


def _paths(layout: Layout, delays: np.ndarray) -> np.ndarray:
    """(carriers, delays): the response of each."""
    return np.exp(-2j * np.pi * np.outer(layout.carriers, delays) / layout.profile.fft_length)


def _delay_powers(layout: Layout, response: np.ndarray) -> np.ndarray:
    """(FFT length,) on average over the antennas. Noise adds its own power over the carriers."""
    bins = np.zeros((layout.profile.fft_length, response.shape[1]), complex)
    bins[layout.carriers] = response / len(response)
    return np.mean(abs(fft.ifft(bins, axis=0, norm="forward")) ** 2, axis=1)


def denoised(layout: Layout, sounding: Sounding) -> np.ndarray:
    """(carriers, N) with only the delays that have power, each weighed as Wiener would."""
    response, noise = sounding.response, float(sounding.noise.mean())
    powers, floor = _delay_powers(layout, response), noise / len(response)
    wanted = powers > floor * (1 + _STANDS_OUT / np.sqrt(response.shape[1]))
    delays = np.flatnonzero(ndimage.maximum_filter1d(wanted, 3, mode="wrap"))
    if not noise or not 0 < len(delays) < len(response) / 2:
        return response
    paths, priors = _paths(layout, delays), (powers[delays] - floor).clip(floor / 4)
    normal = paths.conj().T @ paths + np.diag(noise / priors)
    return (paths @ np.linalg.solve(normal, paths.conj().T @ response)).astype(np.complex64)


class Echoes(NamedTuple):
    """Those that no placing of the prefix takes in."""

    share: float  # of the signal's power
    deviation: float  # that share's standard deviation


def echoes_past_prefix(layout: Layout, sounding: Sounding) -> Echoes:
    """What is left of the response once the prefix's delays are projected out, less its floor.

    Distortion, as from a coarse converter, repeats with the preamble and so does not show as noise.
    But it spreads evenly over all delays, and echoes do not. So the floor is the noise, or the
    lowest stretch of the power delay profile if that is higher.
    """
    response, prefix = sounding.response, layout.profile.cyclic_prefix
    powers = _delay_powers(layout, response)
    middle = int(ndimage.uniform_filter1d(powers, prefix + 1, mode="wrap").argmax())
    inside = linalg.orth(_paths(layout, middle + np.arange(prefix + 1) - prefix // 2), rcond=0.1)
    rest = response - inside @ (inside.conj().T @ response)
    spare, noise = len(response) - inside.shape[1], sounding.noise
    outside = np.roll(_delay_powers(layout, rest), prefix // 2 - middle)[prefix + 1 :]
    stretches = np.array_split(outside, _FLOOR_STRETCHES)
    lowest = min((each.mean() for each in stretches if len(each)), default=0)
    floor = max(noise.sum(), lowest * response.size)
    signal = max(np.sum(abs(response) ** 2) - len(response) * noise.sum(), 1e-30)
    share = (np.sum(abs(rest) ** 2) - spare * floor) / signal
    spread = np.sqrt(2 * spare * np.sum(noise**2)) * floor / (noise.sum() + 1e-30)
    return Echoes(float(share), float(spread / signal))
