from collections.abc import Sequence

import numpy as np

class SingularChannel(ValueError): ...

def paths() -> list[str]: ...
def multiply(path: str, matrix: np.ndarray, rows: np.ndarray, /) -> np.ndarray: ...

class Plan:
    def __init__(
        self,
        path: str,
        channel: np.ndarray,
        beta: float,
        amplitudes: np.ndarray,
        points: np.ndarray,
        directions: np.ndarray,
        line: complex,
        g_inverse: np.ndarray | None,
        /,
    ) -> None: ...
    def precode(
        self,
        symbols: np.ndarray | Sequence[np.ndarray],
        samples: np.ndarray | Sequence[np.ndarray],
        /,
    ) -> tuple[float, float, int, int, int]: ...
    def linear_matrix(self) -> np.ndarray: ...
