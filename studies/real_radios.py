"""The link's limits, and what prediction buys, on the emulated radio at 1 MS/s.

Usage: python studies/real_radios.py limits|doppler
"""

import sys
from typing import Any

import numpy as np

from wcslp._link.loop import Loop, Scenario
from wcslp._link.ofdm.frame import OfdmFormat
from wcslp._link.radio import RadioModel
from wcslp._parameters import AUTO
from wcslp._precoding.settings import Settings

# The symbols in an OFDM payload, or 0 for the single carrier
WAVEFORMS = {"single carrier": 0, "OFDM": 120, "OFDM, 48 symbols": 48}
STEPS = {
    "carrier_offset": [0.025, 0.05, 0.075, 0.1],
    "iq_imbalance": [0.03, 0.06, 0.1, 0.2, 0.3],
    "delay_spread": [0.15, 0.2, 0.3, 0.5, 1, 3, 5, 8, 12],
    "antenna_delay": [0.1, 0.2, 0.3, 0.5, 1, 12, 16, 20, 24],
}


def ber(
    users: int, symbols: int, frames: int, seeds: int, predict: bool = True, **radio: Any
) -> float:
    """The mean over seeds, after a third of the frames. A lost frame counts as all guesses."""
    settings, rates = Settings(users, 4, snr_db=13, beta=AUTO), []
    layout = OfdmFormat(users, 4, n_symbols=symbols) if symbols else None
    for seed in range(seeds):
        loop = Loop(Scenario(settings, RadioModel(**radio), seed, 3, layout=layout))
        loop.transmitter.predicts = predict
        counts = []
        for _ in range(frames):
            loop.step()
            counts.append(np.sum([(r.bits, r.bit_errors) for r in loop.receivers], axis=0))
        bits, errors = counts[-1] - counts[-1 - (counted := 2 * frames // 3)]
        due = counted * users * 2 * loop.layout.payload_length
        rates.append((errors + (due - bits) / 2) / due)
    return float(np.mean(rates))


def limits() -> None:
    for name, symbols in list(WAVEFORMS.items())[:2]:
        for users in 2, 4:
            for fault, steps in STEPS.items():
                borne = 0.0
                for step in steps[4 * (symbols and len(steps) > 5) :]:
                    each = {
                        "carrier_offset": step * np.array([1, -1, 1, -1][:users]),
                        "antenna_delay": step * np.array([0, 1, 0, 1]),
                    }
                    setting: dict[str, Any] = {fault: each.get(fault, step)}
                    if ber(users, symbols, 18, 3, **setting) > 1e-3:
                        break
                    borne = step
                print(f"{name}, {users}×4: {fault} {borne}", flush=True)


def doppler() -> None:
    for name, symbols in WAVEFORMS.items():
        for users, hertz in (2, 2), (2, 5), (2, 8), (4, 2), (4, 5):
            room = {
                "doppler": hertz * 1e-6 * (1 if symbols else 2),
                "delay_spread": 2 * bool(symbols),
            }
            rates = (f"{ber(users, symbols, 75, 3, on, **room):.0e}" for on in (True, False))
            print(f"{name}, {users}×4, {hertz} Hz: predicted, held", *rates, flush=True)


if __name__ == "__main__":
    {"limits": limits, "doppler": doppler}[sys.argv[1]]()
