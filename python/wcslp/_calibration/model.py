"""A calibration and its file."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks, _storage

_FORMAT, _VERSION = "wcslp-calibration", 1


@dataclass(frozen=True, eq=False)
class Calibration:
    """A transmitter's x = G u + w, with P(‖w‖ ≤ ε) = confidence.

    Attributes:
        distortion: G, shape (antennas, antennas), scaled to unit mean power gain.
        epsilon: ε, in the units of u. It holds at the drive level that was recorded.
        confidence: the share of samples whose distortion is to stay within ε.
        details: what the fit found on the way, for people to read.
    """

    distortion: np.ndarray
    epsilon: float
    confidence: float
    details: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        square = _checks.matrix("distortion", self.distortion, (len(self.distortion),) * 2)
        object.__setattr__(self, "distortion", square)
        object.__setattr__(self, "epsilon", _checks.number("epsilon", self.epsilon, 0))
        object.__setattr__(self, "confidence", _checks.probability("confidence", self.confidence))

    def save(self, path: str | os.PathLike[str]) -> None:
        content = {
            "distortion_real": self.distortion.real.tolist(),
            "distortion_imag": self.distortion.imag.tolist(),
            "epsilon": self.epsilon,
            "confidence": self.confidence,
            "details": self.details,
        }
        _storage.save(Path(path).expanduser(), _FORMAT, _VERSION, content)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Calibration":
        content = _storage.load(Path(path).expanduser(), _FORMAT, _VERSION)
        try:
            real = _checks.matrix("distortion_real", content["distortion_real"])
            imag = _checks.matrix("distortion_imag", content["distortion_imag"], (len(real),) * 2)
            details = content.get("details", {})
            return cls(real + 1j * imag, content["epsilon"], content["confidence"], details)
        except KeyError as error:
            raise ValueError(f"{path} lacks the entry {error}") from None
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path} is damaged: {error}") from None
