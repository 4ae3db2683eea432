"""The precoder block."""

import functools
import math
from collections import Counter
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from wcslp import _checks
from wcslp._precoding.iterative import IterativeOptions
from wcslp._precoding.methods import USES_EPSILON
from wcslp._precoding.plan import Plan, run_pieces
from wcslp._precoding.settings import AUTO, Settings

from .._runtime.block import BAD_INPUT, NOT_A_SYMBOL, Buffers, Pacer, SyncBlock, segments
from .._runtime.inbox import Inbox
from .._runtime.messages import (
    CSI,
    OVERRIDE,
    PRECODING,
    SETTING,
    aim_tag,
    decode_dict,
    encode,
    read_csi,
)
from .._runtime.tunable import Tunable
from .tracker import Tracker

_BUFFER_ITEMS = 65536  # eight times the default, to spread the cost of a call into Python
_PLANS_AT_ONCE = 128


class precoder(Tunable, SyncBlock):
    """Precodes one symbol stream per user into one complex stream per antenna.

    Channel estimates come on the message port `csi` or as `csi` stream tags. Until it has one,
    the block sends zeros. The other parameters are those of `wcslp.Precoder`.

    Args:
        input_type: "byte" for symbol indices, or "complex" for constellation points.
        channel: a first channel, shape (users, antennas).
        stats_interval: the least number of seconds between `stats` messages.
    """

    def __init__(
        self,
        n_users: int = 8,
        n_antennas: int = 8,
        constellation: Any = "qpsk",
        method: str = "wc-slp",
        snr_db: Any = 10.0,
        noise_var: Any = 1.0,
        beta: float | str = 10.0,
        epsilon: float = 0.0,
        distortion: Any = None,
        *,
        input_type: str = "byte",
        channel: Any = None,
        calibration: Any = None,
        iterative: IterativeOptions | None = None,
        stats_interval: float = 0.0,
        power: float | None = None,
        distortion_var: float = 0.0,
        estimation_error: float = 0.0,
        threads: int = 1,
    ) -> None:
        points = _checks.choice("input_type", input_type, ("byte", "complex")) == "complex"
        settings = Settings(
            n_users,
            n_antennas,
            constellation,
            method,
            snr_db,
            noise_var,
            beta,
            epsilon,
            distortion,
            calibration,
            iterative,
            power=power,
            distortion_var=distortion_var,
            estimation_error=estimation_error,
            threads=threads,
        )
        if not points:
            settings.alphabets.fitting_bytes()
        inputs = [np.complex64 if points else np.uint8] * n_users
        super().__init__("wcslp_precoder", inputs, [np.complex64] * n_antennas)
        for antenna in range(n_antennas):
            self.set_min_output_buffer(antenna, _BUFFER_ITEMS)
        self._settings, self._takes_points = settings, points
        self._override: tuple[tuple[str, Any], ...] = ()
        self._inbox = Inbox(self._complain, settings.shape)
        first = None
        if channel is not None:
            first = settings.plan(_checks.matrix("channel", channel, settings.shape))
        self._tracker = Tracker(self._complain, settings.shape, first)
        self._announced: Plan | None = None
        self._outgoing = gr.tag_t()  # add_item_tag copies it
        self._outgoing.srcid = pmt.PMT_F
        self._vectors = 0
        self._recent: Counter[str] = Counter()
        self._pacer = Pacer(_checks.number("stats_interval", stats_interval, 0))
        self._listen("csi", self._on_csi)
        self._stats_port = self._offer("stats")

    def set_noise_var(self, noise_var: Any) -> None:
        self._change(noise_var=noise_var)

    def stats(self) -> dict[str, float]:
        """The content of a `stats` message. Means are over the vectors since the last one."""
        recent = self._recent
        n = recent["vectors"] or math.nan
        return {
            "vectors": self._vectors,
            "power": recent["power"] / n,
            "worst_case_cost": recent["cost"] / n,
            "float64_share": recent["in_float64"] / n,
            "beta": plan.beta if (plan := self._tracker.plan) else math.nan,
            **self._counts(),
        }

    def start(self) -> bool:
        self._announced = None  # after a restart, the blocks downstream may be new
        return super().start()

    def _on_csi(self, message: Any) -> None:
        self._inbox.store(self, message)

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        first, n = self.nitems_read(0), len(output_items[0])
        self._inbox.read(first)
        tags = self._tags(first, n)
        done, pieces = 0, []
        for piece, here in segments(first, n, tags, self._inbox.offsets_before(first + n)):
            done = piece.stop
            if (plan := self._enter(first + piece.start, here)) is None:
                self._send_zeros(output_items, piece)
                continue
            done = min(done, piece.start + plan.most_per_call)
            pieces.append((plan, piece.start, done))
            if done >= plan.most_per_call:
                break
            if len(pieces) == _PLANS_AT_ONCE:
                self._precode(pieces, input_items, output_items)
                pieces = []
        if pieces:
            self._precode(pieces, input_items, output_items)
        self._vectors += done
        if self._pacer.due():
            self._publish(self._stats_port, self._stats_message)
        return done

    def _stats_message(self) -> Any:
        message, self._recent = encode(self.stats()), Counter()
        return message

    def _tags(self, first: int, n: int) -> list[Any]:
        """The tags of all inputs. One that an earlier input also has is left out."""
        tags: list[Any] = []
        for port in range(self._settings.n_users):
            new = self.get_tags_in_range(port, first, first + n)
            if new and tags:
                earlier: dict[int, list[Any]] = {}
                for tag in tags:
                    earlier.setdefault(tag.offset, []).append(tag)
                new = [
                    tag
                    for tag in new
                    if not any(
                        pmt.eq(tag.key, other.key) and pmt.equal(tag.value, other.value)
                        for other in earlier.get(tag.offset, ())
                    )
                ]
            tags += new
        return tags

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
                    _overridden(base, override)
                    self._override = override
            else:
                self._tag_all(tag)
        settings = _overridden(base, self._override) if self._override else base
        self._tracker.update(settings, estimates, offset)

        plan, before = self._tracker.plan, self._announced
        if plan and plan is not before:
            self._announced, tag = plan, self._outgoing
            tag.offset = offset
            if not before or plan.channel is not before.channel:
                tag.key, tag.value = CSI, self._tracker.csi_tag(plan)
                self._tag_all(tag)
            if not before or plan.settings is not before.settings:
                tag.key, tag.value = SETTING, _describe(plan.settings, bool(self._override))
                self._tag_all(tag)
            tag.key, tag.value = PRECODING, aim_tag(plan)
            self._tag_all(tag)
        return plan

    def _tag_all(self, tag: Any) -> None:
        add_tag = self.gateway.add_item_tag
        for antenna in range(self._settings.n_antennas):
            add_tag(antenna, tag)

    def _send_zeros(self, outputs: Buffers, piece: slice) -> None:
        if not self._problems["no_channel"]:
            self._complain("no_channel", "no channel yet; sending zeros until csi arrives")
        for output in outputs:
            output[piece] = 0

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
        n = span.stop - span.start
        cost = totals.cost + sum((end - start) * p.cost_of_distortion() for p, start, end in pieces)
        amounts: Any = {"power": totals.power, "cost": cost, "in_float64": totals.in_float64}
        self._recent.update(amounts, vectors=n)


@functools.lru_cache(maxsize=64)
def _overridden(settings: Settings, override: tuple[tuple[str, Any], ...]) -> Settings:
    return settings.replace(**dict(override)) if override else settings


@functools.lru_cache(maxsize=64)
def _describe(settings: Settings, overridden: bool) -> Any:
    """The `setting` tag. A parameter that the method ignores has one fixed value."""
    s = settings
    fields = {
        "method": s.method,
        "beta": s.effective_beta,
        "epsilon": s.epsilon if s.method in USES_EPSILON else 0.0,
        "snr_db": s.snr_db - s.snr_db.max() if s.power else s.snr_db,
        "assumed_noise_var": s.noise_var,
        "overridden": overridden,
    }
    if s.power:
        fields["power"] = s.power
    if s.effective_beta == AUTO:
        fields["assumed_distortion_var"] = s.distortion_var
        fields["assumed_estimation_error"] = s.estimation_error
    return encode(fields)
