"""Finds the setting that was meant: profile, sample rate, frequency or number of antennas.

A guess counts only once a header is read with it, or a packet passes its CRC.
"""

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import fft

from ..._common import counted, limits, scaled
from ...link import BUILT_IN, BurstFinder, PacketReceiver, Profile, Retuner
from ..survey import Survey
from .trial import Trial, search

_ANTENNAS = 1, 2, 3, 4, 6, 8, 16, 32, 64
_TRIED_ANTENNAS, _TRIED_SAMPLES = 8, 2**18
_LAGS = 24, 2**14  # that a symbol's body may last
_REPEATS_CLEARLY = 8
# Of the signal's power, by judgement. A resampler leaves weaker images, whose headers are read too.
_IMAGE = 0.01
_USUAL_RATES = 1e6 * np.array([1.024, 1.536, 1.92, 2.048, 2.56, 3.84, 7.68, 15.36, 23.04, 30.72])


def sent_profile(
    pieces: Iterable[np.ndarray], rate: float, profile: Profile, offset: float
) -> Profile:
    """For a recording at another rate: was that the transmitter's too, or only the recorder's?

    The profile as it is, if its bursts are found first; or else the same at the recording's rate.
    """
    alike, trials = dataclasses.replace(profile, sample_rate=rate), None
    if not profile.bandwidth <= rate <= limits.RESAMPLING * profile.sample_rate:
        return alike
    for piece in pieces:
        antennas = piece.shape[1]
        if trials is None:
            retuners = {each: Retuner(rate, each, antennas, offset) for each in (alike, profile)}
            trials = {p: (r, BurstFinder(p, antennas, r.offset)) for p, r in retuners.items()}
        counts = {p: len(list(finder(retuner(piece)))) for p, (retuner, finder) in trials.items()}
        if any(counts.values()):
            return max(counts, key=counts.__getitem__)
    counts = {p: len([*f(r.flush()), *f.flush()]) for p, (r, f) in (trials or {}).items()}
    return max(counts, key=counts.__getitem__, default=alike)


def _decodes(samples: np.ndarray, profile: Profile, offset: float) -> bool:
    if not (bursts := search(samples, profile.sample_rate, profile, offset).bursts):
        return False
    stretch = samples[max(bursts[0].sync.start - 8 * profile.symbol_length, 0) : bursts[:3][-1].end]
    receiver = PacketReceiver(profile, samples.shape[1], frequency_offset=offset)
    return bool(receiver(stretch) or receiver.flush())


def _other_profile(samples: np.ndarray, rate: float, profile: Profile, offset: float) -> str | None:
    """A sentence, if a built-in profile at this rate decodes what this one does not."""
    names: dict[Profile, list[str]] = {}
    for name, each in BUILT_IN.items():
        names.setdefault(dataclasses.replace(each, sample_rate=rate), []).append(name)
    for each, alike in names.items():
        if each != profile and samples.shape[1] <= 512 and _decodes(samples, each, offset):
            return f"The profile is wrong: the packets decode with --profile {' or '.join(alike)}."
    return None


def _repeats(samples: np.ndarray, longest: int, least: float = 0) -> list[float]:
    """The lags at which the samples are most like themselves, such as a symbol's body.

    They must stand `least` times over the usual likeness.
    """
    size = fft.next_fast_len(len(samples) + _LAGS[1])
    powers = abs(fft.fft(samples - samples.mean(axis=0), size, axis=0)).astype(float) ** 2
    powers /= powers.mean(axis=0) + 1e-300
    likeness = abs(fft.ifft(powers.sum(axis=1))[: _LAGS[1]])
    before, at, after = likeness[:-2], likeness[1:-1], likeness[2:]
    peaks = np.flatnonzero((at > before) & (at > after))
    peaks = peaks[(peaks >= _LAGS[0]) & (peaks < longest)]
    peaks = peaks[at[peaks] >= least * np.median(likeness[: len(samples) // 2 + 1])]
    peaks = peaks[np.argsort(-at[peaks])[:3]]
    return (peaks + 1 + (before - after)[peaks] / (before - 2 * at + after)[peaks] / 2).tolist()


def _usual(rate: float) -> float:
    """A rate that radios have, if one is near."""
    rounded = np.append(_USUAL_RATES, float(f"{rate:.2g}"))
    nearest = rounded[abs(rounded - rate).argmin()]
    return float(nearest) if abs(nearest / rate - 1) < 0.004 else float(f"{rate:.4g}")


def _middle(survey: Survey) -> float:
    """In cycles a sample, of what stands over the noise."""
    frequencies, powers = survey.spectrum()
    over = np.log(powers + 1e-300) - np.log(np.percentile(powers, 10) + 1e-300)
    phasors = np.exp(2j * np.pi * frequencies / survey.rate)
    return float(np.angle(over.clip(0, 3) @ phasors) / (2 * np.pi))


def _tunings(
    survey: Survey, samples: np.ndarray, profile: Profile
) -> Iterator[tuple[float, float]]:
    """Likely sample rates, each with a frequency offset."""
    lengths = profile.fft_length, profile.symbol_length
    # Bursts that follow each other evenly make stronger peaks, but later ones.
    lags = (lag for most in (3, 12, 128) for lag in _repeats(samples, most * lengths[0]))
    guesses = (lag / n * profile.sample_rate for lag in lags for n in lengths)
    rates = [
        r
        for r in map(_usual, guesses)
        if r >= profile.bandwidth and abs(r / survey.rate - 1) > 1e-3
    ]
    reach = 24 * profile.sample_rate / profile.fft_length  # a receiver searches a little more
    for rate in dict.fromkeys(rates):
        yield rate, 0.0
    for rate in dict.fromkeys([survey.rate, *rates[:4]]):
        for offset in _middle(survey) * rate + reach * np.array([0, 1, -1]):
            yield rate, (offset + rate / 2) % rate - rate / 2


def _typed(hertz: float, digits: int = 6) -> str:
    return scaled(hertz, "", digits).replace(" ", "")


def _retuned(survey: Survey, profile: Profile, trial: Trial, rate: float, offset: float) -> str:
    sentences = []
    if rate != survey.rate:
        sentences.append(
            f"The sample rate is wrong: the signal fits {scaled(rate, 'S/s', 4)}, and not "
            f"{scaled(survey.rate, 'S/s', 4)}. If the recording is at that rate, give "
            f"--recording-rate {_typed(rate)}; if the transmitter ran at "
            f"{scaled(profile.sample_rate * survey.rate / rate, 'S/s', 4)}, give that as "
            f"--sample-rate, with --recording-rate {_typed(survey.rate)}."
        )
    if offset and trial.bursts:
        offset = trial.shift + trial.bursts[0].frequency_offset(profile)
    if offset:
        sentences.append(
            f"The signal is {scaled(offset, 'Hz')} off the centre frequency; retune, or give "
            f"--frequency-offset {_typed(offset, 3)}."
        )
    return " ".join(sentences)


def _other_antennas(survey: Survey, profile: Profile, offset: float) -> str | None:
    """A sentence, if a raw file's samples decode as those of another number of antennas."""
    values, snrs = survey.loudest.ravel(), {}
    for count in _ANTENNAS:
        samples = values[: len(values) // count * count].reshape(-1, count)[:_TRIED_SAMPLES]
        trial = search(samples, survey.rate, profile, offset)
        if trial.bursts and _decodes(trial.samples, profile, trial.offset):
            snrs[count] = trial.bursts[0].header.snr
    if not snrs or (best := max(snrs, key=snrs.__getitem__)) == survey.antennas:
        return None
    return f"The file interleaves {counted(best, 'antenna')}; give --antennas {best}."


def _tried(survey: Survey) -> np.ndarray:
    return np.ascontiguousarray(survey.loudest[:_TRIED_SAMPLES, :_TRIED_ANTENNAS])


def _other_tuning(survey: Survey, profile: Profile, raw: bool) -> str | None:
    """A sentence, if headers are read at another sample rate or frequency."""
    samples, own = _tried(survey), profile.sample_rate
    for rate, offset in _tunings(survey, samples, profile):
        if (
            rate <= limits.RESAMPLING * own
            and (trial := search(samples, rate, profile, offset)).has_headers
        ):
            # Antennas that are read as one pass for a higher rate, but they leave images.
            if raw and rate >= 2 * own:
                image = search(samples, rate, profile, own * (not offset))
                if image.has_headers and image.samples.var() > _IMAGE * trial.samples.var():
                    return None
            return _retuned(survey, profile, trial, rate, offset)
    return None


def _too_slow(survey: Survey, profile: Profile) -> str | None:
    """A sentence, if the signal repeats sooner than a stream that can hold it would."""
    lag = next(iter(_repeats(_tried(survey), profile.fft_length, _REPEATS_CLEARLY)), np.inf)
    rate = lag / profile.fft_length * profile.sample_rate
    if not 0.3 * profile.bandwidth < rate < profile.bandwidth:
        return None
    return (
        f"The sample rate seems too low: the signal repeats after {lag:.0f} samples, where a "
        f"symbol has {profile.fft_length}. Record at the transmitter's rate, or a higher one."
    )


def _is_misread(survey: Survey) -> bool:
    """Integers that are read as floats span every exponent."""
    sizes = abs(survey.loudest[:20_000, :8].view(np.float32))
    low, high = np.percentile(sizes[sizes > 0], [10, 90]) if sizes.any() else (1, 1)
    return (
        high < 1e-20 or high / 1e12 > low or survey.broken > 0.05 * survey.length * survey.antennas
    )


def unusable_stream(survey: Survey, raw: bool) -> str | None:
    """A sentence, if no setting of the receiver could find anything in the samples."""
    if not survey.length:
        return "There is no signal: the stream has no samples."
    if (raw or survey.broken) and _is_misread(survey):
        return "The samples do not look like complex floats; give their --format, such as ci16."
    if not survey.loudest.any():
        return "There is no signal: every sample is zero. Check the radio and its antenna port."
    return None


def wrong_setting(survey: Survey, profile: Profile, offset: float, raw: bool) -> str | None:
    """A sentence, if another setting receives what this one does not."""
    trial = search(survey.loudest, survey.rate, profile, offset)
    return (
        _other_profile(trial.samples, profile.sample_rate, profile, trial.offset)
        or (None if trial.has_headers else _other_tuning(survey, profile, raw))
        or (_other_antennas(survey, profile, offset) if raw else None)
        or (None if trial.has_headers else _too_slow(survey, profile))
    )
