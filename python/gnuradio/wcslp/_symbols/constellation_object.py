"""Our constellations as GNU Radio's objects."""

from typing import Any

import wcslp


def constellation_object(constellation: Any = "qpsk") -> Any:
    """A GNU Radio constellation with our points, in our order and at unit mean power.

    GNU Radio's own 16QAM and 8PSK number their points differently from "16qam" and "8psk". Give
    this object to its encoders and decoders, and they agree with our blocks.
    """
    from gnuradio import digital

    points = wcslp.constellation(constellation).points.tolist()
    # It then takes them as they are. Its default scales to unit mean magnitude.
    return digital.constellation_calcdist(
        points, [], 1, 1, digital.constellation.NO_NORMALIZATION
    ).base()
