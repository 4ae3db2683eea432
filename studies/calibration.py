"""What calibration does to BER at equal power, for docs/calibration.md.

The precoder knows the propagation channel, as after a sounding at the antenna ports, but not the
transmit chains. Each method's output is scaled to the same drive, and the noise is the same.
"""

import numpy as np

import wcslp
from wcslp._calibration.fit import fit
from wcslp._channels.fading import complex_normal
from wcslp._link.radio import RadioModel, TransmitChain
from wcslp._symbols.detection import nearest

SIZE, DRIVE, NOISE_DB, CHANNELS, VECTORS = 4, 0.25, -24, 400, 1000


def measure(phase: float, random: np.random.Generator) -> None:
    model = RadioModel(antenna_phase=phase, dac_bits=6, saturation=1.0)
    points = wcslp.constellation("qpsk").points
    tallies = {name: wcslp.metrics.Tally() for name in ("uncalibrated", "calibrated")}
    shares = []
    for index in range(CHANNELS):
        if index % 20 == 0:  # another transmitter
            chain = TransmitChain(model, SIZE, random)
            probe = DRIVE * complex_normal(random, (40_000, SIZE))
            calibration = fit(list(probe.T), list(chain.run(probe).T))
            shares.append(calibration.details["held_out_share"])
        h = complex_normal(random, (SIZE, SIZE))
        sent = random.integers(0, 4, (VECTORS, SIZE))
        noise = 10 ** (NOISE_DB / 20) * complex_normal(random, sent.shape)
        for tally, known in zip(tallies.values(), (None, calibration), strict=True):
            precoder = wcslp.Precoder(h, beta=100, calibration=known)
            u = precoder.precode(sent)
            radiated = np.mean(np.abs(u * chain.gains) ** 2)
            x = chain.run(u * DRIVE / np.sqrt(radiated))
            phases = np.diagonal(h * chain.gains @ precoder.matrix)  # what pilots would measure
            tally.add(sent, nearest((x @ h.T + noise) / phases, points), x)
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
