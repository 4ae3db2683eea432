"""The precoder block."""

import functools
import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pmt
from gnuradio import gr

from wcslp import _checks
from wcslp._parameters import pick, takes
from wcslp._precoding.limited import UNPROVEN
from wcslp._precoding.methods import checked, make_plan
from wcslp._precoding.parameters import PARAMETERS, PrecoderParameters
from wcslp._precoding.plan import Plan, run_pieces
from wcslp._precoding.settings import LimitConflict, Settings

from .._runtime.block import BAD_INPUT, NOT_A_SYMBOL, Buffers, segments
from .._runtime.messages import (
    ACTIVE,
    CSI,
    OVERRIDE,
    PRECODING,
    SETTING,
    Csi,
    decode,
    decode_dict,
    read_csi,
)
from .._runtime.tags import aim_tag, setting_tag
from .._runtime.tunable import with_setters
from .base import Precoding
from .tracker import Tracker

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from wcslp import _keywords

_BUFFER_ITEMS = 65536  # eight times the default, to spread the cost of a call into Python
_PLANS_AT_ONCE = 128


@with_setters(PrecoderParameters)
@takes(PrecoderParameters)
class precoder(Precoding):
    """Precodes one symbol stream per user into one complex stream per antenna.

    Channel estimates come on the message port `csi`, or as `csi` tags such as `channel_source`
    adds. A bad estimate is logged and counted, and the last good one stays in use.

    Args:
        input_type: "byte" takes symbol indices. "complex" takes constellation points, at unit
            power or at the scale at which the constellation was given.
        channel: a channel, users × antennas, to use until the first estimate comes, or None.
        wait_for_channel: holds the symbols until the first channel comes. Otherwise the block
            sends zeros until then, and those symbols are lost.
    """

    def __init__(
        self,
        n_users: int = 8,
        n_antennas: int = 8,
        constellation: Any = "qpsk",
        method: Any = "wc-slp",
        snr_db: Any = 10.0,
        noise_var: Any = 1.0,
        beta: float | str = 10.0,
        epsilon: float = 0.0,
        distortion: Any = None,
        *,
        input_type: str = "byte",
        channel: Any = None,
        stats_interval: float = 0.0,
        wait_for_channel: bool = False,
        **keywords: "Unpack[_keywords.precoder]",
    ) -> None:
        points = _checks.choice("input_type", input_type, ("byte", "complex")) == "complex"
        settings = checked(Settings(n_users, n_antennas, **pick(PrecoderParameters, locals())))
        if not points:
            settings.alphabets.fitting_bytes()
        kinds = np.complex64 if points else np.uint8, np.complex64
        super().__init__("wcslp_precoder", settings, kinds, stats_interval, wait_for_channel)
        for antenna in range(n_antennas):
            self.set_min_output_buffer(antenna, _BUFFER_ITEMS)
        self._takes_points = points
        self._peak = self._refused_peak = math.inf
        self._override: tuple[tuple[str, Any], ...] = ()
        self._active: tuple[int, ...] | None = None
        first = None
        if channel is not None:
            first = make_plan(settings, _checks.matrix("channel", channel, settings.shape))
        self._tracker = Tracker(self._complain, settings.shape, first)
        self._announced: Plan | None = None
        self._outgoing = gr.tag_t()  # add_item_tag copies it
        self._outgoing.srcid = pmt.PMT_F

    def configure(self, **changes: Any) -> None:
        """Changes several settings at once, as when they would not go together on the way."""
        self._change(**changes)

    def stats(self) -> dict[str, float]:
        """The content of a `stats` message. Means are over the vectors since the last one."""
        return super().stats() | {kind: self._problems[kind] for kind in ("unproven", "clipped")}

    def _change(self, **changes: Any) -> None:
        """A running block only logs a refusal. A refused peak still bounds the samples."""
        super()._change(**changes)
        if "peak" in changes:
            with suppress(*BAD_INPUT):
                peak = PARAMETERS["peak"].check(changes["peak"])
                self._refused_peak = peak if peak and peak != self._settings.peak else math.inf

    def start(self) -> bool:
        self._announced = None  # after a restart, the blocks downstream may be new
        return super().start()

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        first, n = self.nitems_read(0), len(output_items[0])
        self._inbox.read(first)
        tags = self._tags(first, n)
        if self._must_wait(first, tags):
            return 0
        done, pieces, too_high = 0, [], []
        for piece, here in segments(first, n, tags, self._inbox.offsets_before(first + n)):
            done = piece.stop
            if (plan := self._enter(first + piece.start, here)) is None:
                self._send_zeros(output_items, piece)
                continue
            done = min(done, piece.start + plan.most_per_call)
            pieces.append((plan, piece.start, done))
            if (peak := min(self._peak, self._refused_peak)) < (plan.settings.peak or math.inf):
                too_high.append((slice(piece.start, done), peak))
            if done >= plan.most_per_call:
                break
            if len(pieces) == _PLANS_AT_ONCE:
                self._precode(pieces, input_items, output_items)
                pieces = []
        if pieces:
            self._precode(pieces, input_items, output_items)
        for piece, peak in too_high:
            self._clip([output[piece] for output in output_items], peak)
        return self._finish(done)

    def _clip(self, streams: Buffers, peak: float) -> None:
        """For an older plan, which goes on while there is none for the peak in force."""
        ceiling = np.float32(peak * (1 - 1e-6))  # a hair below, for the rounding
        for samples in streams:
            if len(over := np.flatnonzero(np.abs(samples) > ceiling)):
                samples[over] *= ceiling / np.abs(samples[over])
                self._complain("clipped", f"cannot precode for peak {peak:g}; clipping", len(over))

    def _try(self, estimates: list[Csi], offset: int) -> bool:
        self._tracker.update(self._settings, estimates, offset)
        return self._tracker.plan is not None

    def _enter(self, offset: int, tags: list[Any]) -> Plan | None:
        """Applies all that is due on this item, and tags the outputs with what changed."""
        base, estimates = self._settings, self._inbox.take_due(offset)
        for tag in tags:
            if (key := tag.key) is CSI:
                try:
                    estimates.append(read_csi(tag.value, base.shape, from_tag=True))
                except BAD_INPUT as error:
                    self._complain("bad_channels", f"ignored the channel at item {offset}: {error}")
            elif key is OVERRIDE:
                with self._surviving("bad_settings"):
                    override = tuple(decode_dict(tag.value, "the override tag").items())
                    self._overridden(base, override)
                    self._override = override
            elif key is ACTIVE:
                with self._surviving("bad_settings"):
                    self._active = _checks.mask("the active tag", decode(tag.value), base.n_users)
            else:
                self._tag_all(tag)
        settings = base
        if self._override:
            with self._surviving("bad_settings"):  # a setter may have come since the tag
                settings = self._overridden(base, self._override)
        overridden = settings is not base
        if self._active:
            settings = _serving(settings, self._active)
        self._tracker.update(settings, estimates, offset)
        self._peak = settings.peak or math.inf

        plan, before = self._tracker.plan, self._announced
        if plan and plan is not before:
            self._announced, tag = plan, self._outgoing
            tag.offset = offset
            if not before or plan.channel is not before.channel:
                tag.key, tag.value = CSI, self._tracker.csi_tag(plan)
                self._tag_all(tag)
            if not before or plan.settings is not before.settings:
                tag.key, tag.value = SETTING, setting_tag(plan.settings, overridden)
                self._tag_all(tag)
            tag.key, tag.value = PRECODING, aim_tag(plan)
            self._tag_all(tag)
        return plan

    def _overridden(self, settings: Settings, override: tuple[tuple[str, Any], ...]) -> Settings:
        """The limit is the hardware's, so an override that it rules out is passed over."""
        try:
            return _replaced(settings, override)
        except LimitConflict as conflict:
            if not settings.peak:
                raise
            if not self._problems["skipped_overrides"]:
                self.logger.info(f"ignoring override tags that cannot keep the peak: {conflict}")
            self._problems["skipped_overrides"] += 1
            return settings

    def _precode(
        self, pieces: list[tuple[Plan, int, int]], inputs: Buffers, outputs: Buffers
    ) -> None:
        """Takes many pieces at once, as each call into the kernel has to win the GIL back."""
        span = slice(pieces[0][1], pieces[-1][2])
        symbols: Any = inputs
        bad = 0
        if self._takes_points:
            symbols = np.empty((len(inputs[0]), len(inputs)), np.uint16)
            points = np.array([stream[span] for stream in inputs]).T
            symbols[span], missed = self._settings.alphabets.symbols_of(points)
            bad = int(missed.sum())
        totals = run_pieces(pieces, symbols, outputs)
        if bad := bad + totals.bad_symbols:
            self._complain("bad_symbols", NOT_A_SYMBOL, bad)
        if totals.unproven:
            self._complain("unproven", f"some {UNPROVEN}", totals.unproven)
        self._record(totals, pieces)


@functools.lru_cache(maxsize=64)
def _replaced(settings: Settings, override: tuple[tuple[str, Any], ...]) -> Settings:
    return checked(settings.replace(**dict(override))) if override else settings


_serving = functools.lru_cache(maxsize=256)(Settings.serving)
