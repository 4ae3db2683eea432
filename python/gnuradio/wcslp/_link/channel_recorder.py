"""Records the channels that a closed loop measures."""

import os
from typing import Any

from wcslp import _checks
from wcslp._link.recording import Recording

from .._runtime.block import BasicBlock
from .._runtime.messages import field, read_csi


class channel_recorder(BasicBlock):
    """Records the receivers' `csi` messages, for `channel_source`, `wcslp sweep` or `wcslp demo`.

    A frame's channel is written once all users have reported it. The file is whole at all times.

    Args:
        path: a .npy file. If it exists or fills up, a number is added to the name.
    """

    def __init__(
        self, path: str | os.PathLike[str] = "channels.npy", n_users: int = 2, n_antennas: int = 4
    ) -> None:
        recording = Recording(path, n_users, n_antennas)
        super().__init__("wcslp_channel_recorder", None, None)
        self._recording, self._shape = recording, (n_users, n_antennas)
        self._listen("csi", self._on_csi)

    def stats(self) -> dict[str, Any]:
        return {
            **super().stats(),
            "files": [str(path) for path in self._recording.files],
            "channels": self._recording.channels,
            **{k: self._problems[k] for k in ("incomplete_frames", "bad_channels", "write_errors")},
        }

    def _on_csi(self, message: Any) -> None:
        recording = self._recording
        n_files, incomplete = len(recording.files), recording.incomplete_frames
        with self._surviving("bad_channels"):
            csi = read_csi(message, self._shape, axes=("taps",))
            user = _checks.integer("csi user", csi.user)
            frame = _checks.integer("csi frame", field(csi.metadata, "frame"))
            try:
                recording.add(user, frame, csi.values, field(csi.metadata, "noise_var", 1.0))
            except OSError as error:
                self._complain("write_errors", error)
        if len(recording.files) > n_files:
            self.logger.info(f"recording to {recording.files[-1]}")
        if recording.incomplete_frames > incomplete:
            self._complain("incomplete_frames", "left out a frame that lacks one user's estimate")
