"""The link's limits, and what prediction buys, on the emulated radio at 1 MS/s.

Usage: python studies/real_radios.py limits|doppler
"""

import sys
from typing import Any

import numpy as np

import wcslp

# The symbols in an OFDM payload, or 0 for the single carrier
WAVEFORMS = {"single carrier": 0, "OFDM": 120, "OFDM, 48 symbols": 48}
STEPS = {
    "carrier_offset": [0.025, 0.05, 0.075, 0.1],
    "iq_imbalance": [0.03, 0.06, 0.1, 0.2, 0.3],
    "delay_spread": [0.15, 0.2, 0.3, 0.5, 1, 3, 5, 8, 12],
    "antenna_delay": [0.1, 0.2, 0.3, 0.5, 1, 12, 16, 20, 24],
}


def ber(users: int, symbols: int, frames: int, seeds: int, **more: Any) -> float:
    """The mean over seeds, after a third of the frames. A lost frame counts as all guesses."""
    more |= {"waveform": "ofdm", "n_symbols": symbols} if symbols else {}
    links = (
        wcslp.run_link(users, 4, frames=frames, seed=seed, feedback_delay=3, **more)
        for seed in range(seeds)
    )
    rates = np.nan_to_num([link["frame_ber"] for link in links], nan=0.5)
    return float(rates[..., frames // 3 :].mean())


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
            rates = (ber(users, symbols, 75, 3, predict=on, **room) for on in (True, False))
            print(
                f"{name}, {users}×4, {hertz} Hz: {{:.0e}}, held {{:.0e}}".format(*rates), flush=True
            )


if __name__ == "__main__":
    {"limits": limits, "doppler": doppler}[sys.argv[1]]()
