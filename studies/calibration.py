"""What calibration does to BER at equal power, for docs/calibration.md.

The precoder knows the propagation channel, as after a sounding at the antenna ports, but not the
transmit chains. Each method's output is scaled to the same drive, and the noise is the same.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import wcslp

SIZE, DRIVE, NOISE_DB, TRANSMITTERS, CHANNELS, VECTORS = 4, 0.25, -24, 10, 40, 1000
QPSK = wcslp.constellation("qpsk")


def gaussian(random: np.random.Generator, *shape: int) -> np.ndarray:
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


def transmit(u: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """6-bit DACs and Rapp amplifiers with p = 2, both at a full scale of 1; then the gains."""
    i, q = ((np.clip(np.floor(32 * part), -32, 31) + 0.5) / 32 for part in (u.real, u.imag))
    return gains * (i + 1j * q) / (1 + (i**2 + q**2) ** 2) ** 0.25


def calibrate(sent: np.ndarray, observed: np.ndarray) -> wcslp.Calibration:
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "tx.npy"), sent)
        np.save(Path(folder, "rx.npy"), observed)
        command = ["-m", "wcslp", "calibrate", "--sent", "tx.npy", "--observed", "rx.npy"]
        subprocess.run([sys.executable, *command], cwd=folder, check=True, capture_output=True)
        return wcslp.Calibration.load(Path(folder, "calibration.json"))


def measure(phase: float, random: np.random.Generator) -> None:
    tallies = {name: wcslp.metrics.Tally() for name in ("uncalibrated", "calibrated")}
    shares = []
    for _ in range(TRANSMITTERS):
        gains_db, phases = random.uniform(-2, 2, SIZE), random.uniform(-phase, phase, SIZE)
        gains = 10 ** (gains_db / 20) * np.exp(1j * phases)
        probe = DRIVE * gaussian(random, 20_000, SIZE)
        calibration = calibrate(probe, transmit(probe, gains))
        shares.append(calibration.details["held_out_share"])
        for h in gaussian(random, CHANNELS, SIZE, SIZE):
            sent = random.integers(0, 4, (VECTORS, SIZE))
            noise = 10 ** (NOISE_DB / 20) * gaussian(random, VECTORS, SIZE)
            for tally, known in zip(tallies.values(), (None, calibration), strict=True):
                precoder = wcslp.Precoder(h, beta=100, calibration=known)
                u = precoder.precode(sent)
                x = transmit(u * DRIVE / np.sqrt(np.mean(np.abs(u * gains) ** 2)), gains)
                pilots = np.diagonal(h * gains @ precoder.matrix)  # what pilots would measure
                tally.add(sent, QPSK.detect((x @ h.T + noise) / pilots), x)
    print(f"antenna phases within ±{phase:.2f} rad; the ball holds {np.mean(shares):.2%}")
    for name, tally in tallies.items():
        ber = tally.ber()
        print(
            f"  {name}: BER {ber.rate:.1e} ({ber.low:.1e} to {ber.high:.1e}), "
            f"power {tally.mean_power:.3f}"
        )


if __name__ == "__main__":
    for limit in (0.0, 0.3, np.pi):
        measure(limit, np.random.default_rng(0))
