"""What the flat precoder and the per-tone one share: ports, cutting buffers, and reports."""

import math
import time
from collections import Counter
from contextlib import suppress
from typing import Any

import pmt

from wcslp import _checks
from wcslp._precoding.parameters import ToneParameters
from wcslp._precoding.plan import Plan, Totals
from wcslp._precoding.settings import Settings

from .._runtime.block import BAD_INPUT, Buffers, Pacer, SyncBlock, segments
from .._runtime.inbox import Inbox
from .._runtime.messages import CSI, Csi, encode, read_csi
from .._runtime.tunable import Tunable, with_setters

Pieces = list[tuple[Plan, int, int]]  # each plan, with its first item and its end
_POLL = 2e-3  # seconds


@with_setters(ToneParameters)
class Precoding(Tunable, SyncBlock):
    _axes: tuple[str, ...] = ()  # as for `read_csi`
    _plans_at_once = _vectors_per_item = 1

    def __init__(
        self, name: str, settings: Settings, kinds: Any, stats_interval: float, waits: bool
    ) -> None:
        """`kinds` are the types of an input and an output item."""
        super().__init__(name, [kinds[0]] * settings.n_users, [kinds[1]] * settings.n_antennas)
        self._settings = settings
        self._inbox = Inbox(self._complain, settings.shape, self._axes)
        self._waits = bool(waits)
        self._looked_until, self._waiting_since = 0, math.inf
        self._beta = math.nan
        self._vectors = 0
        self._recent: Counter[str] = Counter()
        self._pacer = Pacer(_checks.number("stats_interval", stats_interval, 0))
        self._listen("csi", self._inbox.store)
        self._stats_port = self._offer("stats")

    def stats(self) -> dict[str, float]:
        """The content of a `stats` message. Means are over the vectors since the last one."""
        recent = self._recent
        n = recent["vectors"] or math.nan
        return {
            "vectors": self._vectors,
            "power": recent["power"] / n,
            "worst_case_cost": recent["cost"] / n,
            "float64_share": recent["in_float64"] / n,
            "beta": self._beta,
            "failed_vectors": self._problems["failed_vectors"],
            **self._counts(),
        }

    def _try(self, estimates: list[Csi], offset: int) -> bool:
        """Takes the estimates in order, and says whether there is a plan."""
        raise NotImplementedError

    def _enter(self, offset: int, estimates: list[Csi], tags: list[Any]) -> Plan | None:
        """Applies all that is due on this item, and tags the outputs with what changed."""
        raise NotImplementedError

    def _precode(self, pieces: Pieces, inputs: Buffers, outputs: Buffers) -> Totals:
        raise NotImplementedError

    def work(self, input_items: Buffers, output_items: Buffers) -> int:
        first, n = self.nitems_read(0), len(output_items[0])
        self._inbox.read(first)
        if self._must_wait(first, tags := self._tags(first, n)):
            return 0
        done, pieces = 0, []
        for piece, here in segments(first, n, tags, self._inbox.offsets_before(first + n)):
            offset, done = first + piece.start, piece.stop
            if not (plan := self._enter(offset, *self._due(offset, here))):
                if not self._problems["no_channel"]:
                    self._complain("no_channel", "no channel yet; sending zeros until csi arrives")
                for output in output_items:
                    output[piece] = 0
                continue
            most = plan.most_per_call // self._vectors_per_item or 1
            pieces.append((plan, piece.start, done := min(done, piece.start + most)))
            if done >= most:
                break
            if len(pieces) == self._plans_at_once:
                self._record(self._precode(pieces, input_items, output_items), pieces)
                pieces = []
        if pieces:
            self._record(self._precode(pieces, input_items, output_items), pieces)
        self._vectors += done
        if self._pacer.due():
            self._publish(self._stats_port, self._stats_message)
        return done

    def _due(self, offset: int, tags: list[Any]) -> tuple[list[Csi], list[Any]]:
        """The estimates that apply on this item, and its other tags."""
        estimates, others = self._inbox.take_due(offset), []
        for tag in tags:
            if tag.key is not CSI:
                others.append(tag)
                continue
            try:
                estimates.append(read_csi(tag.value, self._settings.shape, True, self._axes))
            except BAD_INPUT as error:
                self._complain("bad_channels", f"ignored the channel at item {offset}: {error}")
        return estimates, others

    def _must_wait(self, first: int, tags: list[Any]) -> bool:
        """A channel that is due on a later item will do: that item would otherwise never come."""
        if not self._waits:
            return False
        self._waits = not self._try(self._inbox.take_due(first), first)
        coming = list(self._inbox.scheduled)
        for tag in tags:
            if tag.key is CSI:
                with suppress(*BAD_INPUT):  # it is counted when its item comes
                    csi = read_csi(tag.value, self._settings.shape, True, self._axes)
                    coming.append((tag.offset, csi))
        new = [item for item in coming if item[0] >= self._looked_until]
        for offset, csi in sorted(new, key=lambda item: item[0]):
            self._waits = self._waits and not self._try([csi], first)
            self._looked_until = offset + 1
        if self._waits:
            time.sleep(_POLL)  # the scheduler calls again at once
            self._waiting_since = min(self._waiting_since, time.monotonic())
            if time.monotonic() - self._waiting_since > 2 and not self._problems["no_channel"]:
                self._complain(
                    "no_channel", "no channel yet; holding the symbols until csi arrives"
                )
        return self._waits

    def _record(self, totals: Totals, pieces: Pieces) -> None:
        n, per_item = pieces[-1][2] - pieces[0][1], self._vectors_per_item
        more = sum((end - first) * plan.cost_of_distortion() for plan, first, end in pieces)
        amounts: Any = {"power": totals.power, "cost": totals.cost + more * per_item}
        self._recent.update(amounts, vectors=n * per_item, in_float64=totals.in_float64)
        self._beta = pieces[-1][0].beta
        if totals.failed:
            failure = next(plan.failure for plan, _, _ in pieces if plan.failure)
            self._complain("failed_vectors", f"{failure}; sent zeros", totals.failed)

    def _stats_message(self) -> Any:
        message, self._recent = encode(self.stats()), Counter()
        return message

    def _tags(self, first: int, n: int) -> list[Any]:
        """The tags of all inputs. One that an earlier input also has is left out."""
        tags: list[Any] = []
        for port in range(self._settings.n_users):
            if new := self.gateway.get_tags_in_range(port, first, first + n):
                earlier = {piece.start: here for piece, here in segments(0, 0, tags)}
                tags += [tag for tag in new if not (tags and _among(tag, earlier))]
        return tags


def _among(tag: Any, at: dict[int, list[Any]]) -> bool:
    others = at.get(tag.offset, ())
    return any(tag.key is other.key and pmt.equal(tag.value, other.value) for other in others)
