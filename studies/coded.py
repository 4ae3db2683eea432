"""The coded figures of docs/results.md: the power, in dB, that each precoder needs.

Each user has one code across 52 tones that fade independently, and the noise has variance 1.
With --measured FILE, random cuts of that table of positions × antennas stand for the tones too.
"""

import argparse
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

import wcslp

TONES, SEED = 52, 7100  # nothing was tuned on this seed
QAMS = {"qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}
METHODS = "wc-vp", "wc-slp", "rzf-unit"
Case = tuple[np.ndarray, float]  # channels (n, tones, users, antennas), and the estimation error


def gaussian(random: np.random.Generator, *shape: int) -> np.ndarray:
    return random.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]


def rayleigh(users: int, antennas: int, count: int) -> np.ndarray:
    return gaussian(np.random.default_rng(SEED), count, TONES, users, antennas)


def echoing(count: int, taps: int) -> np.ndarray:
    """8×8, with equally strong echoes one sample apart, on 52 tones of 64."""
    delays = gaussian(np.random.default_rng(SEED), count, taps, 8, 8) / taps**0.5
    return np.fft.fft(delays, 64, axis=1)[:, : TONES if taps > 1 else 1]


def measured(file: str, count: int, apart: int = 0) -> np.ndarray:
    """8×8 cuts. The users stand anywhere, or else this many rows of the table apart."""
    table, random = np.load(file)["H"], np.random.default_rng(SEED)
    cuts = []
    for _ in range(count * TONES):
        rows = random.choice(len(table), 8, replace=False)
        if apart:
            rows = rows[0] % (len(table) - 7 * apart) + apart * random.permutation(8)
        cuts.append(table[rows][:, random.choice(table.shape[1], 8, replace=False)])
    return np.reshape(cuts, (count, TONES, 8, 8)) / np.mean(np.abs(table) ** 2) ** 0.5


def crossing(excess: Callable[[float], float], db: float, step: float) -> float:
    """Where a rising function of the power passes 0: walks there, then interpolates."""
    here = excess(db)
    step = -step if here > 0 else step
    while -15 < db < 45:
        if ((there := excess(db + step)) > 0) != (here > 0):
            return db + step * here / (here - there)
        db, here = db + step, there
    return math.inf


def threshold(excess: Callable[[np.ndarray, float], float], channels: np.ndarray) -> float:
    """Roughly on a few channels, and then on all."""
    rough = crossing(functools.partial(excess, channels[:8]), 16, 2)
    return (
        crossing(functools.partial(excess, channels), round(rough, 1), 0.4) if rough < 45 else rough
    )


def simulate(channels: np.ndarray, db: float, **axes: Any) -> dict[str, Any]:
    fixed: dict[str, Any] = {"distortion_model": "none", "seed": SEED, "jobs": 1, "quiet": True}
    return wcslp.run_sweep(
        channels=channels, power_db=db, max_channels=len(channels), **fixed, **axes
    )[0]


def with_ldpc(case: Case, **axes: Any) -> float:
    """For 10 % block errors, with a block of 624 symbols: 12 on each of 52 tones."""

    def excess(channels: np.ndarray, db: float) -> float:
        symbols = 624 // channels.shape[1]
        bler = simulate(channels, db, estimation_error=case[1], symbols=symbols, **axes)["bler"]
        return float(ndtri(0.1) - ndtri(np.clip(bler, 1e-3, 0.999)))

    return threshold(excess, case[0])


def with_ideal_code(
    case: Case, method: str, bits: float, names: Any = QAMS, best: float = math.inf
) -> float:
    """For a bit-wise achievable rate, with the best constellation; or `best`, if that is less."""

    def excess(name: str, channels: np.ndarray, db: float) -> float:
        given = {"constellation": name, "estimation_error": case[1], "symbols": 2}
        row = simulate(channels, db, method=method, level_per_tone=method == "wc-slp", **given)
        return row["bitwise_rate"] - bits

    for name in [name for name in names if QAMS[name] > bits][:2]:
        if best == math.inf or excess(name, case[0], best) > 0:
            best = min(best, threshold(functools.partial(excess, name), case[0]))
    return best


def dropping_users(case: Case, bits: float, best: float) -> float:
    """MMSE serves fewer users, faster, while that saves power. All users are alike, so it does
    not matter which; taking turns would give each the same rate."""
    channels, error = case
    users = channels.shape[2]
    for served in range(users - 1, 0, -1):
        fewer = channels[:, :, :served], error
        if (
            (db := with_ideal_code(fewer, "rzf-unit", bits * users / served, best=best))
            == best
            < math.inf
        ):
            break
        best = db
    return best


@functools.cache
def awgn_rates() -> tuple[np.ndarray, np.ndarray]:
    """SNRs in dB, and the bit-wise rate of the best square QAM at each."""
    random, snrs_db = np.random.default_rng(SEED), np.arange(-20, 42)
    noise, rates = gaussian(random, 20_000), np.zeros((len(QAMS), len(snrs_db)))
    for row, qam in zip(rates, map(wcslp.constellation, QAMS), strict=True):
        sent = random.integers(0, qam.order, len(noise))
        signs = 1 - 2.0 * qam.to_bits(sent)
        for place, variance in enumerate(10 ** (-snrs_db / 10)):
            llrs = qam.llrs(qam.points[sent] + variance**0.5 * noise, variance, fold=False)
            row[place] = np.sum(1 - np.logaddexp(0, signs * llrs.ravel()) / math.log(2)) / len(sent)
    return snrs_db, np.maximum(rates.max(axis=0), 0)


def scheduling_each_tone(case: Case, bits: float) -> float:
    """MMSE drops users greedily on each tone, and has a constellation for each user and tone. It
    is told what each choice would really deliver, even where its channel estimate is wrong."""
    error, (users, antennas) = case[1], case[0].shape[2:]

    def sum_rates(both: np.ndarray, db: float) -> np.ndarray:
        given: dict[str, Any] = {"power": 10 ** (db / 10), "estimation_error": error}
        beams = wcslp.Precoder(both[1], method="rzf-unit", beta="auto", **given).matrix
        heard = np.abs(both[0] @ beams) ** 2
        own = np.einsum("tkk->tk", heard)
        return np.interp(10 * np.log10(own / (1 + heard.sum(axis=2) - own)), *awgn_rates()).sum(
            axis=1
        )

    def excess(channels: np.ndarray, db: float) -> float:
        true = channels.reshape(-1, users, antennas)
        both = np.array([true, true + error**0.5 * gaussian(np.random.default_rng(1), *true.shape)])
        best = sum_rates(both, db)
        tones: np.ndarray = np.arange(len(true))
        while both.shape[2] > 1 and len(tones):
            options = np.array([np.delete(both, user, axis=2) for user in range(both.shape[2])])
            rates = np.array([sum_rates(option, db) for option in options])
            gain = np.flatnonzero(rates.max(axis=0) > best[tones])
            both, tones = options[rates.argmax(axis=0)[gain], :, gain].swapaxes(0, 1), tones[gain]
            best[tones] = rates.max(axis=0)[gain]
        return float(best.mean() / users - bits)

    return threshold(excess, case[0][: 160 // users])


def at_capacity(case: Case, bits: float) -> float:
    def excess(channels: np.ndarray, db: float) -> float:
        return simulate(channels, db, method="rzf-unit", symbols=1)["capacity"] - bits

    return threshold(excess, case[0])


def cases(file: str | None, count: int) -> dict[str, Case]:
    """`count` channels at 8×8, and as many code blocks at other sizes."""
    found = {"8×8": (rayleigh(8, 8, count), 0.0), "8×8, error 0.003": (rayleigh(8, 8, count), 3e-3)}
    for users, antennas in (16, 16), (4, 4), (2, 2), (4, 8):
        found[f"{users}×{antennas}"] = rayleigh(users, antennas, 8 * count // users), 0.0
    if file:
        found["8×8, measured"] = measured(file, count), 0.0
        found["8×8, measured, neighbours"] = measured(file, count, 1), 0.0
    return found


def show(label: str, *powers: float) -> None:
    print(f"{label:42}", *(f"{db:6.2f}" for db in powers), flush=True)


def ldpc(file: str | None, methods: tuple[str, ...] = (*METHODS, "rzf")) -> None:
    print("With the LDPC code, for 10 % block errors:", *methods)
    runs = [(label, case, "64qam", "3/4") for label, case in cases(file, 150).items()]
    runs += [
        ("8×8", (rayleigh(8, 8, 300), 0.0), *each) for each in (("16qam", "3/4"), ("qpsk", "1/2"))
    ]
    for label, taps in ("8×8, 8 echoes", 8), ("8×8, flat", 1):
        runs.append((label, (echoing(200, taps), 0.0), "64qam", "3/4"))
    for label, case, name, rate in runs:
        powers = (with_ldpc(case, method=m, constellation=name, code_rate=rate) for m in methods)
        show(f"{label}, {name}, rate {rate}", *powers)


def rates(file: str | None) -> None:
    print("By achievable rate: capacity", *METHODS, "dropping-users scheduling-each-tone")
    for label, case in cases(file, 60).items():
        for bits in 4.5, 1.5:
            *ours, mmse = (with_ideal_code(case, method, bits) for method in METHODS)
            rivals = mmse, dropping_users(case, bits, mmse), scheduling_each_tone(case, bits)
            show(f"{label}, {bits} bits a user", at_capacity(case, bits), *ours, *rivals)


def light(file: str | None) -> None:
    print("What wc-slp saves over rzf-unit, with ideal codes of rate 9/10, 3/4 and 2/3")
    known = cases(file, 60)
    runs = [(label, "qpsk") for label in ("4×4", "8×8", "16×16", "8×8, measured", "4×8")]
    for label, name in (run for run in [*runs, ("8×8", "16qam")] if run[0] in known):
        need = functools.partial(with_ideal_code, known[label], names=[name])
        goals = (rate * QAMS[name] for rate in (9 / 10, 3 / 4, 2 / 3))
        show(f"{label}, {name}", *(need("rzf-unit", b) - need("wc-slp", b) for b in goals))


if __name__ == "__main__":
    studies = {"ldpc": ldpc, "rates": rates, "light": light}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--measured", metavar="FILE", help="an .npz file with the table H")
    options = parser.parse_args()
    studies[options.study](options.measured)
