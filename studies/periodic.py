"""What the search's width and β are worth to wc-vp. It takes about half a minute.

Prints the total power in dB at which the bit-wise achievable rate reaches three quarters of the
constellation's bits, with one code across independent Rayleigh tones.
"""

import numpy as np

import wcslp
from wcslp import metrics

_CASES = (2, "64qam", 0), (8, "qpsk", 0), (8, "16qam", 0), (8, "64qam", 0), (8, "64qam", 0.003)


def power_db(size: int, name: str, error: float = 0, paths: int = 4, factor: float = 1) -> float:
    random, alphabet = np.random.default_rng(0), wcslp.constellation(name)

    def normal(*shape: int) -> np.ndarray:
        return random.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]

    h = normal(4000 // size, size, size)
    estimate, noise = h + error**0.5 * normal(*h.shape), normal(8, *h.shape[:2])
    symbols, db = random.integers(0, alphabet.order, noise.shape), 3.0 * alphabet.bits_per_symbol
    for _ in range(6):  # a bit costs about 3.5 dB
        precoder = wcslp.Precoder(estimate, name, "wc-vp", beta="auto", estimation_error=error)
        precoder.configure(power=10 ** (db / 10), paths=paths)
        precoder.beta *= factor
        u = precoder.precode(symbols)
        y = (np.einsum("cka,nca->nck", h, u) + noise) / precoder.gains
        rate = metrics.bitwise_rate(symbols.reshape(-1, 1), y.reshape(-1, 1), name, fold=True)
        step = 3.5 * (0.75 * alphabet.bits_per_symbol - rate)
        db += step
    return 10 * np.log10(np.mean(np.sum(np.abs(u) ** 2, axis=-1))) + step


def main() -> None:
    print("64QAM, with 1, 2, 4, 8 and 64 paths")
    for size in 2, 4, 8, 16:
        print(size, *(f"{power_db(size, '64qam', paths=p):.2f}" for p in (1, 2, 4, 8, 64)))
    print("Automatic β times 0.5, 0.7, 1, 1.4 and 2")
    for size, name, error in _CASES:
        found = (power_db(size, name, error, factor=f) for f in (0.5, 0.7, 1, 1.4, 2))
        print(size, name, error, *(f"{db:.2f}" for db in found))


if __name__ == "__main__":
    main()
