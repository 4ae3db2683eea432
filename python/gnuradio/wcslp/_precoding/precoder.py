"""The precoder block."""

import functools
import math
from collections import Counter
from typing import Any

import numpy as np
import pmt

from wcslp import _checks
from wcslp._channels.emulator import Aim
from wcslp._precoding.iterative import IterativeOptions
from wcslp._precoding.methods import USES_EPSILON
from wcslp._precoding.plan import Plan
from wcslp._precoding.settings import Settings
from wcslp._symbols.detection import symbol_indices

from .._runtime.block import Buffers, Pacer, SyncBlock, segments
from .._runtime.inbox import Inbox
from .._runtime.messages import CSI, OVERRIDE, PRECODING, SETTING, decode_dict, encode, read_csi
from .._runtime.tunable import Tunable, byte_constellation
from .tracker import Tracker

_BUFFER_ITEMS = 65536  # eight times the default, to spread the cost of a call into Python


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
        beta: float = 10.0,
        epsilon: float = 0.0,
        distortion: Any = None,
        *,
        input_type: str = "byte",
        channel: Any = None,
        calibration: Any = None,
        iterative: IterativeOptions | None = None,
        stats_interval: float = 0.0,
    ) -> None:
        points = _checks.choice("input_type", input_type, ("byte", "complex")) == "complex"
        settings = Settings(
            n_users,
            n_antennas,
            constellation if points else byte_constellation(constellation),
            method,
            snr_db,
            noise_var,
            beta,
            epsilon,
            distortion,
            calibration,
            iterative,
        )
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
        done = 0
        for piece, here in segments(first, n, tags, self._inbox.offsets_before(first + n)):
            plan = self._enter(first + piece.start, here)
            done = min(piece.stop, piece.start + plan.most_per_call) if plan else piece.stop
            self._precode(plan, slice(piece.start, done), input_items, output_items)
            if done < piece.stop or (plan and done >= plan.most_per_call):
                break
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
        earlier: dict[int, list[Any]] = {}
        for port in range(self._settings.n_users):
            new = [
                tag
                for tag in self.get_tags_in_range(port, first, first + n)
                if not any(
                    pmt.eq(tag.key, other.key) and pmt.equal(tag.value, other.value)
                    for other in earlier.get(tag.offset, ())
                )
            ]
            for tag in new:
                earlier.setdefault(tag.offset, []).append(tag)
            tags += new
        return tags

    def _enter(self, offset: int, tags: list[Any]) -> Plan | None:
        """Applies all that is due on this item, and tags the outputs with what changed."""
        base, estimates, outgoing = self._settings, self._inbox.take_due(offset), []
        for tag in tags:
            if pmt.eq(tag.key, CSI):
                with self._surviving("bad_channels"):
                    estimates.append(read_csi(tag.value, base.shape))
            elif pmt.eq(tag.key, OVERRIDE):
                with self._surviving("bad_settings"):
                    override = tuple(decode_dict(tag.value, "the override tag").items())
                    _overridden(base, override)
                    self._override = override
            else:
                outgoing.append((tag.key, tag.value, tag.srcid))
        self._tracker.update(_overridden(base, self._override), estimates)

        plan, before = self._tracker.plan, self._announced
        if plan and plan is not before:
            self._announced, news = plan, []
            if not before or plan.channel is not before.channel:
                news.append((CSI, pmt.cons(self._tracker.metadata, encode(plan.channel))))
            if not before or plan.settings is not before.settings:
                news.append((SETTING, _describe(plan.settings, bool(self._override))))
            news.append((PRECODING, encode(Aim.of(plan)._asdict())))
            outgoing += [(key, value, pmt.PMT_F) for key, value in news]
        add_tag = self.gateway.add_item_tag
        for key, value, source in outgoing:
            for antenna in range(base.n_antennas):
                add_tag(antenna, offset, key, value, source)
        return plan

    def _precode(self, plan: Plan | None, piece: slice, inputs: Buffers, outputs: Buffers) -> None:
        if plan is None:
            if not self._problems["no_channel"]:
                self._complain("no_channel", "no channel yet; sending zeros until csi arrives")
            for output in outputs:
                output[piece] = 0
            return
        symbols: Any = [stream[piece] for stream in inputs]
        bad = 0
        if self._takes_points:
            indices, bad = symbol_indices(np.array(symbols), plan.settings.constellation)
            symbols = indices.T
        totals = plan.run(symbols, [stream[piece] for stream in outputs])
        if bad := bad + totals.bad_symbols:
            order = plan.settings.constellation.order
            self._complain("bad_symbols", f"input is not one of the {order} symbols", bad)
        n = piece.stop - piece.start
        cost = totals.cost + n * plan.cost_of_distortion()
        amounts: Any = {"power": totals.power, "cost": cost, "in_float64": totals.in_float64}
        self._recent.update(amounts, vectors=n)


@functools.lru_cache(maxsize=64)
def _overridden(settings: Settings, override: tuple[tuple[str, Any], ...]) -> Settings:
    return settings.replace(**dict(override)) if override else settings


@functools.lru_cache(maxsize=64)
def _describe(settings: Settings, overridden: bool) -> Any:
    """The `setting` tag. A parameter that the method ignores has one fixed value."""
    return encode(
        {
            "method": settings.method,
            "beta": settings.effective_beta,
            "epsilon": settings.epsilon if settings.method in USES_EPSILON else 0.0,
            "snr_db": settings.snr_db,
            "assumed_noise_var": settings.noise_var,
            "overridden": overridden,
        }
    )
