"""Takes tones and steps of gain out of a burst, and then measures its CFO and noise again."""

import numpy as np

from ..format.layout import Layout
from ..format.profile import DC_GAP
from ..sync.acquisition import Acquisition
from ..sync.burst import Burst
from .dc import column_means
from .gain_steps import without_steps
from .tones import without_tones


def _cfo_from_prefixes(layout: Layout, burst: Burst, samples: np.ndarray) -> float:
    """The phase of Σ y*[t] y[t + F] over the preamble and the cyclic prefixes, in cycles."""
    profile, sync = layout.profile, burst.sync
    size, prefix = profile.fft_length, profile.cyclic_prefix
    starts = np.arange(2, len(samples) // profile.symbol_length) * profile.symbol_length
    times = np.append(
        np.arange(prefix, 2 * prefix + size), np.add.outer(starts, np.arange(prefix // 2, prefix))
    )
    product = np.einsum("tn,tn->n", samples[times].conj(), samples[times + size]) @ sync.weights
    return sync.cfo + float(np.angle(product * np.exp(-2j * np.pi * sync.cfo))) / (2 * np.pi)


def restored(acquisition: Acquisition, burst: Burst) -> Burst | None:
    """The burst without its tones and steps of gain, measured anew; None if it has neither."""
    layout, sync = acquisition.layout, burst.sync
    assert burst.samples is not None
    with np.errstate(all="ignore"):
        original = burst.samples - sync.dc
        parts = original.view(np.float32)
        if not -1e15 < parts.min() <= parts.max() < 1e15:
            parts[~(abs(parts) < 1e15)] = 0
        elif abs(sync.cfo) < DC_GAP - 1:  # what is left of DC harms nothing, but is a tone
            original -= column_means(original)
        # A tone would hide a step, and a step would split a tone.
        samples = without_steps(original, layout.profile)
        # A code corrects what a faint tone does. Without one, a guess at the tone is worth a try.
        samples = without_tones(
            samples, layout.profile, layout.version == 1 and samples is original
        )
        if samples is original:
            return None
        sync = sync._replace(cfo=_cfo_from_prefixes(layout, burst, samples), dc=0 * sync.dc)
    header = acquisition.header(samples, sync)
    if header is None or header[:3] != burst.header[:3]:
        return None
    return burst._replace(sync=sync, header=header, samples=samples, restored=True)
