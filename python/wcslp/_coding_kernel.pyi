import numpy as np

class Graph:
    def __init__(self, table: np.ndarray, size: int, k: int, n: int, /) -> None: ...
    def encode(self, bits: np.ndarray, /) -> np.ndarray: ...
    def decode(
        self, path: str, llrs: np.ndarray, iterations: int, /
    ) -> tuple[np.ndarray, np.ndarray]: ...

def demap(
    path: str,
    levels: np.ndarray,
    places: np.ndarray,
    period: float,
    samples: np.ndarray,
    variances: np.ndarray,
    /,
) -> np.ndarray: ...
