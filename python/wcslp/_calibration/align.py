"""Lines a recording of what came out up with what was sent, to a fraction of a sample."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates
from scipy.optimize import minimize_scalar
from scipy.signal import resample
from scipy.signal.windows import tukey

from .search import BLOCK, Samples, Stretch, blocks_of, find, lag_near, matches, runs

_FINE = 8  # steps to a sample, in a block's delay
_REACH = 4  # samples
# What was sent and observed, both (n, antennas), and findings for `Calibration.details`.
Aligned = tuple[np.ndarray, np.ndarray, dict[str, Any]]


def align(sent: Sequence[Samples], observed: Sequence[Samples]) -> Aligned:
    """A gap or a loop starts a new stretch, with a delay and a phase of its own."""
    if (shortest := min(map(len, [*sent, *observed]))) < 3 * BLOCK:
        raise ValueError(f"a recording has only {shortest} samples")
    stretches = find(sent[0], observed[0])
    longest = max(stretches, key=lambda s: s.end - s.start, default=Stretch(0, 0, 0))
    skews: list[int] = []  # each antenna's lag, less that of the first

    def read(s: Stretch, antenna: int) -> tuple[np.ndarray, np.ndarray]:
        x, first = sent[antenna][s.start - s.lag : s.end - s.lag], s.start + skews[antenna]
        y = observed[antenna][max(first, 0) : max(first + len(x), 0)]
        return x, np.pad(y, (min(max(-first, 0), len(x)), len(x)))[: len(x)]

    # Keep what every antenna follows, and cut where the delay jumps by too little to have shown.
    for antenna, streams in enumerate(zip(sent, observed, strict=True)):
        skews.append(lag_near(*streams, longest) - longest.lag if antenna else 0)
        stretches = [part for s in stretches for part in _steady(s, *read(s, antenna))]
        if not stretches:
            raise ValueError(
                f"the recordings of antenna {antenna} do not match anywhere; check the order of "
                "the files, their sample rate, and their type (--sent-type, --observed-type)"
            )
    clock = _clock_error([_block_delays(*read(s, 0)) for s in stretches])
    pairs = ([read(s, antenna) for antenna in range(len(sent))] for s in stretches)
    parts = [_align_stretch(s, p, skews, clock) for s, p in zip(stretches, pairs, strict=True)]
    # The longest stretch sets the common phase, and has the best figures.
    best = max(range(len(parts)), key=lambda place: len(parts[place][0]))
    us, ys, findings = zip(*parts, strict=True)
    gains = [(y * u.conj()).sum(axis=0) for u, y, _ in parts]
    for y, gain in zip(ys, gains, strict=True):
        y *= np.exp(-1j * np.angle(np.vdot(gains[best], gain)))
    found = {**findings[best], "delays": findings[0]["delays"], "clock_ppm": 1e6 * clock}
    found["notices"][:0] = _left_out(stretches, len(observed[0]))
    if clock:
        found["notices"].append(f"corrected a sample clock that is {1e6 * clock:+.2f} ppm off")
    return np.concatenate(us), np.concatenate(ys), found


def _left_out(stretches: list[Stretch], length: int) -> list[str]:
    notices = []
    if stretches[0].start > 4 * BLOCK or stretches[0].start > max(stretches[0].lag, 0) + BLOCK:
        notices.append(f"left out the first {stretches[0].start:,} samples")
    if len(stretches) > 1:
        places = ", ".join(f"{s.end:,}" for s in stretches[:-1][:5]) + " …" * (len(stretches) > 6)
        notices.append(f"left out the samples around gaps, slips or loops at sample {places}")
    if length - stretches[-1].end > 4 * BLOCK:
        notices.append(f"left out the last {length - stretches[-1].end:,} samples")
    return notices


def _steady(s: Stretch, x: np.ndarray, y: np.ndarray) -> list[Stretch]:
    match, delays = matches(x, y), _block_delays(x, y)
    good = ~(match < max(0.6 * np.nanmedian([*match, 0]), 0.3))
    known = np.flatnonzero(good & np.isfinite(delays))
    if len(known) < 3:
        return []
    steps = np.abs(np.diff(delays[known]))
    good[known[1:][steps > max(0.25, 12 * np.median(steps))]] = False
    return [Stretch(s.start + a * BLOCK, s.start + b * BLOCK, s.lag) for a, b in runs(good)]


def _block_delays(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """NaN where x is mostly silent."""
    y = y - y.mean()
    y = y * np.exp(-2j * np.pi * _tone((y * x.conj())[: 1 << 14]) * np.arange(len(y)))
    xs, ys = (fft.fft(blocks_of(s) * np.hanning(BLOCK)) for s in (x, y))
    delays = np.arange(-_REACH * _FINE, _REACH * _FINE + 1) / _FINE
    heights = np.abs(ys * xs.conj() @ np.exp(2j * np.pi * np.outer(fft.fftfreq(BLOCK), delays)))
    best = heights[:, 1:-1].argmax(axis=1) + 1
    a, b, c = (heights[np.arange(len(best)), best + d] for d in (-1, 0, 1))
    found = delays[best] + np.clip((c - a) / (4 * b - 2 * a - 2 * c + 1e-300), -1, 1) / _FINE
    sizes = np.linalg.norm(xs, axis=1)
    return np.where(sizes > 0.3 * sizes.mean(), found, np.nan)


def _clock_error(delays: list[np.ndarray]) -> float:
    """The slope that the stretches' block delays share, or 0 if it is within their scatter."""
    known = [(np.flatnonzero(np.isfinite(d)), d[np.isfinite(d)]) for d in delays]
    pairs = [(t - t.mean(), d - d.mean()) for t, d in known if len(t)]
    times, values = np.concatenate(pairs, axis=1)
    slope = (times * values).sum() / (times**2).sum()
    doubt = np.std(values - slope * times) / np.linalg.norm(times)
    return float(slope / BLOCK) if abs(slope) > max(5 * doubt, 1e-4 / times.max()) else 0.0


def _align_stretch(
    s: Stretch, pairs: list[tuple[np.ndarray, np.ndarray]], skews: list[int], clock: float
) -> Aligned:
    """Without a block at each end, which may hold part of a gap, and where a shift rings."""
    steps, inner = np.arange(s.end - s.start), slice(BLOCK, -BLOCK)
    offset = float(np.median([_tone((y - y.mean()) * x.conj()) for x, y in pairs]))
    delays, shifted, notices = [], [], []
    for antenna, ((x, y), skew) in enumerate(zip(pairs, skews, strict=True)):
        # Each recording's own sample count is its time, so a common oscillator cancels in full.
        back = np.exp(-2j * np.pi * offset * (steps + skew))
        mean, middle = y.mean(), clock * len(steps) / 2
        y = (y - mean) * back * tukey(len(y), BLOCK / len(y))
        if clock:
            times = 2 * (steps * (1 + clock) - middle)
            y = map_coordinates(resample(y, 2 * len(y)), [times], order=5)
        fraction, y = _shift_onto(x, y)
        # The mean was partly the signal's own. Put back what is not the receiver's DC.
        back = back * np.exp(-2j * np.pi * offset * fraction)
        rest = y[inner] - x[inner] * np.vdot(x[inner], y[inner]) / np.vdot(x[inner], x[inner])
        dc = mean + np.mean(rest / back[inner])
        if abs(dc) ** 2 > 16 * np.var(rest) / len(rest):
            notices.append(f"took a DC offset of {abs(dc):.2g} off antenna {antenna}")
            mean -= dc
        delays.append(s.lag + skew + fraction - middle)
        shifted.append((y + mean * back)[inner])
    u = np.column_stack([x[inner] for x, _ in pairs])
    y = np.column_stack(shifted)
    # Once the streams are lined up and crosstalk is allowed for, the offset shows more exactly.
    products = (y * (u @ np.linalg.lstsq(u, y, rcond=None)[0]).conj()).sum(axis=1)
    times = steps[inner] - np.average(steps[inner], weights=np.abs(products))
    turn = (times * products.imag).sum() / (times**2 * products.real).sum()
    y *= np.exp(-1j * turn * times)[:, None]
    offset += turn / (2 * np.pi)  # in cycles per sample
    return u, y, {"delays": delays, "carrier_offset": offset, "notices": notices}


def _peak(height: Callable[[float], float], centre: float, reach: float) -> float:
    found = minimize_scalar(lambda d: -height(centre + d * reach), bounds=(-1, 1), method="bounded")
    return centre + float(found.x) * reach


def _tone(signal: np.ndarray) -> float:
    size, steps = fft.next_fast_len(2 * len(signal)), -2j * np.pi * np.arange(len(signal))
    coarse = fft.fftfreq(size)[np.abs(fft.fft(signal, size)).argmax()]
    return _peak(lambda f: abs((signal * np.exp(f * steps)).sum()), coarse, 1 / size)


def _shift_onto(x: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    size = fft.next_fast_len(len(x) + BLOCK)
    spectrum, ramp = fft.fft(y, size), 2j * np.pi * fft.fftfreq(size)
    cross = spectrum * fft.fft(x, size).conj()
    whole = max(range(-_REACH, _REACH + 1), key=lambda d: abs((cross * np.exp(d * ramp)).sum()))
    delay = _peak(lambda d: abs((cross * np.exp(d * ramp)).sum()), whole, 0.75)
    return delay, fft.ifft(spectrum * np.exp(delay * ramp))[: len(x)]
