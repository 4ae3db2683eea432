"""The precoder block."""

import functools
import math
from contextlib import suppress
from typing import Any

import numpy as np

from wcslp import _checks, _keywords
from wcslp._parameters import pick, takes
from wcslp._precoding.limited import UNPROVEN
from wcslp._precoding.methods import checked, make_plan
from wcslp._precoding.parameters import PARAMETERS, PrecoderParameters
from wcslp._precoding.plan import Plan, Totals, run_pieces
from wcslp._precoding.settings import LimitConflict, Settings

from .._runtime import messages
from .._runtime.block import BAD_INPUT, NOT_A_SYMBOL, Buffers
from .._runtime.messages import ACTIVE, CSI, OVERRIDE, PRECODING, SETTING, Csi
from .._runtime.tags import aim_tag, setting_tag
from .._runtime.tunable import with_setters
from .base import Pieces, Precoding

_BUFFER_ITEMS = 65536  # eight times the default, to spread the cost of a call into Python
_TRIED = 64  # of the estimates that are due on one sample, only so many are factorised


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

    _plans_at_once = 128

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
        **keywords: "_keywords.Unpack[_keywords.precoder]",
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
        self._refused_peak = math.inf
        self._override: tuple[tuple[str, Any], ...] = ()
        self._active: tuple[int, ...] | None = None
        self._peaks: list[float] = []  # in force for each piece that waits to be precoded
        # Each user's newest row, good or not. It is replaced and never changed, as plans keep it.
        self._rows = np.full(settings.shape, np.nan, complex)
        self._plan: Plan | None = None  # the last good one
        if channel is not None:
            self._rows = _checks.matrix("channel", channel, settings.shape)
            self._plan = make_plan(settings, self._rows)
        self._source = Csi(self._rows)  # the plan's channel, with its metadata
        self._tried: Settings | None = None
        self._announced: Plan | None = None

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

    def _try(self, estimates: list[Csi], offset: int) -> bool:
        self._follow(self._settings, estimates, offset)
        return self._plan is not None

    def _enter(self, offset: int, estimates: list[Csi], tags: list[Any]) -> Plan | None:
        settings = base = self._settings
        for tag in tags:
            with self._surviving("bad_settings"):
                if tag.key is OVERRIDE:
                    override = tuple(messages.decode_dict(tag.value, "the override tag").items())
                    self._overridden(base, override)
                    self._override = override
                elif tag.key is ACTIVE:
                    active = messages.decode(tag.value)
                    self._active = _checks.mask("the active tag", active, base.n_users)
                else:
                    self._tag_all(offset, tag.key, tag.value, tag.srcid)
        if self._override:
            with self._surviving("bad_settings"):  # a setter may have come since the tag
                settings = self._overridden(base, self._override)
        overridden = settings is not base
        if self._active:
            settings = _serving(settings, self._active)
        self._follow(settings, estimates, offset)

        plan, before = self._plan, self._announced
        if plan:
            self._peaks.append(min(settings.peak or math.inf, self._refused_peak))
        if plan and plan is not before:
            self._announced = plan
            if not before or plan.channel is not before.channel:
                self._tag_all(offset, CSI, messages.message_of(self._source))
            if not before or plan.settings is not before.settings:
                self._tag_all(offset, SETTING, setting_tag(plan.settings, overridden))
            self._tag_all(offset, PRECODING, aim_tag(plan))
        return plan

    def _follow(self, settings: Settings, estimates: list[Csi], item: int) -> None:
        """Takes the estimates in order. What cannot be used is counted, and changes nothing."""
        for index, csi in enumerate(estimates):
            whole = csi.user is None
            self._rows = csi.values if whole else _with(self._rows, csi)
            if index < len(estimates) - _TRIED or (not whole and np.isnan(self._rows).any()):
                continue
            # Rows may pass through a singular matrix, as when two users swap places. So a rejected
            # row is remembered; and lest it block the others, they are also tried without it.
            candidates = [self._rows]
            if self._plan and not whole:
                candidates.append(_with(self._plan.channel, csi))
            plan = self._adopt(settings, candidates, "bad_channels", "ignored the channel", item)
            if plan:
                self._source = csi if whole else csi._replace(values=plan.channel, user=None)
            elif self._plan and whole:
                self._rows = self._plan.channel
        if settings is self._tried or (self._plan and settings is self._plan.settings):
            return
        if self._plan:
            self._tried = settings
            problem = "kept the old settings until a channel suits the new ones, given"
            self._adopt(settings, [self._plan.channel], "bad_settings", problem, item)
        elif not np.isnan(self._rows).any():
            self._tried, self._source = settings, Csi(self._rows)
            if not estimates:  # the only channel so far may suit the new setting
                self._adopt(settings, [self._rows], "bad_settings", "still no usable channel", item)

    def _adopt(
        self, settings: Settings, channels: list[np.ndarray], kind: str, text: str, item: int
    ) -> Plan | None:
        for channel in channels:
            try:
                self._plan, self._tried = make_plan(settings, channel), None
                return self._plan
            except ValueError as error:
                reason = str(error)
        self._complain(kind, f"{text} at item {item}: {reason}")
        return None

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

    def _precode(self, pieces: Pieces, inputs: Buffers, outputs: Buffers) -> Totals:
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
        for (plan, first, end), peak in zip(pieces, self._peaks, strict=True):
            if peak < (plan.settings.peak or math.inf):
                self._clip([output[first:end] for output in outputs], peak)
        self._peaks.clear()
        return totals

    def _clip(self, streams: Buffers, peak: float) -> None:
        """For an older plan, which goes on while there is none for the peak in force."""
        ceiling = np.float32(peak * (1 - 1e-6))  # a hair below, for the rounding
        for samples in streams:
            if len(over := np.flatnonzero(np.abs(samples) > ceiling)):
                samples[over] *= ceiling / np.abs(samples[over])
                self._complain("clipped", f"cannot precode for peak {peak:g}; clipping", len(over))


def _with(channel: np.ndarray, csi: Csi) -> np.ndarray:
    changed = channel.copy()
    changed[csi.user] = csi.values[0]
    return changed


@functools.lru_cache(maxsize=64)
def _replaced(settings: Settings, override: tuple[tuple[str, Any], ...]) -> Settings:
    return checked(settings.replace(**dict(override))) if override else settings


_serving = functools.lru_cache(maxsize=256)(Settings.serving)
