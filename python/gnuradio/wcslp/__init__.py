"""GNU Radio blocks for worst-case robust symbol-level precoding."""

from ._beta_sweep import beta_sweep
from ._channel_emulator import channel_emulator
from ._channel_source import channel_source
from ._error_rate import error_rate
from ._ml_detector import ml_detector
from ._precoder import precoder

__all__ = [
    "beta_sweep",
    "channel_emulator",
    "channel_source",
    "error_rate",
    "ml_detector",
    "precoder",
]
