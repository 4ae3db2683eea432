"""What every block of ours needs in order to survive GNU Radio's Python gateway."""

import functools
import inspect
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from wcslp._kernel import view

from . import ending
from .ports import Port, QueuePort

Buffers = Sequence[np.ndarray]
# What the checks raise, and what PMT's C++ exceptions turn into.
BAD_INPUT = (ValueError, TypeError, RuntimeError, IndexError, OverflowError)

NOT_A_SYMBOL = "input is not a symbol of the constellation"

_WORK_DONE = -1

_ownerless: list["Guarded"] = []


class Guarded:
    """Keeps a block alive while it is connected, and logs and counts what goes wrong."""

    logger: Any
    gateway: Any
    _outputs_per_input = 1

    def __init__(self, name: str, in_sig: Any, out_sig: Any, *args: Any) -> None:
        super().__init__(name, in_sig, out_sig, *args)  # type: ignore[call-arg]
        self._in_types = [np.dtype(kind) for kind in in_sig or ()]
        self._out_types = [np.dtype(kind) for kind in out_sig or ()]
        self.logger, self._outgoing = gr.logger(name), gr.tag_t()  # add_item_tag copies a tag
        self._problems: Counter[str] = Counter()
        self._last_logged: dict[str, float] = {}
        self._ports: list[Port] = []
        # By default every input's tags would be copied to every output.
        self.gateway.set_tag_propagation_policy(gr.TPP_DONT)

    def to_basic_block(self) -> Any:
        # The flowgraph's C++ side holds only a borrowed pointer to this object, and connect()
        # calls this method. So tie the block to the top block that is connecting it. A
        # hierarchical block may itself be collected while in use, so its blocks stay for good.
        frame = inspect.currentframe()
        for _ in range(3):
            frame = frame and frame.f_back
            if frame and frame.f_globals.get("__name__") == gr.hier_block2.__module__:
                owner = frame.f_locals.get("self")
                if isinstance(owner, gr.hier_block2):
                    break
        else:
            owner = None
        is_top = isinstance(owner, gr.top_block)
        if is_top and "_wcslp_blocks" not in vars(owner):
            ending.stop_when_dropped(owner)
        kept = vars(owner).setdefault("_wcslp_blocks", []) if is_top else _ownerless
        if self not in kept:
            kept.append(self)
        return self.gateway.to_basic_block()

    def stats(self) -> dict[str, Any]:
        """How many messages came too fast to be taken."""
        return {"dropped_messages": self._problems["dropped_messages"]}

    def start(self) -> bool:
        ending.running.add(id(self))
        return True

    def stop(self) -> bool:
        # GNU Radio notes each buffer's size as its maximum. At a restart it would then pass over
        # the minimum that we asked for, make a small buffer, and warn.
        for port in range(len(self._out_types)):
            with suppress(ValueError):  # a port that is not connected
                if 0 < self.gateway.min_output_buffer(port) <= self.gateway.max_output_buffer(port):
                    self.gateway.set_max_output_buffer(port, -1)
        ending.running.discard(id(self))
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        """Asks for whatever input there is.

        A Python block is never fixed-rate, so the scheduler would halve its request until it fits:
        4,000 waiting items would come as 2,048, then 1,024, then 512 and so on.
        """
        return [1] * ninputs

    def handle_general_work(
        self, n_out: int, n_in: Sequence[int], inputs: Sequence[Any], outputs: Sequence[Any]
    ) -> int:
        """Calls work(), as the gateway's own method does.

        That one defines a new class for every port on every call, which takes longer than
        precoding the buffer. It also lets exceptions escape, which leaves the flowgraph hanging.
        """
        block: Any = self
        general = isinstance(self, gr.basic_block)
        try:
            if not general:
                n = min(n_out // self._outputs_per_input, *n_in)
                n_in, n_out = [n] * len(inputs), n * self._outputs_per_input
            arrays_in = list(map(view, inputs, self._in_types, n_in, inputs))
            arrays_out = list(map(view, outputs, self._out_types, [n_out] * len(outputs), outputs))
            if general:
                return block.general_work(arrays_in, arrays_out)
            produced = block.work(arrays_in, arrays_out)
            block.consume_items(produced)
            return produced
        except Exception as error:
            self.logger.error(f"stopping after an internal error: {error!r}")
            return _WORK_DONE

    def _complain(self, kind: str, text: object, count: int = 1) -> None:
        """Counts a problem, and logs it unless one of its kind was logged within a second."""
        self._problems[kind] += count
        now = time.monotonic()
        if now - self._last_logged.get(kind, -math.inf) >= 1:
            self._last_logged[kind] = now
            self.logger.warn(f"{text} ({kind}: {self._problems[kind]})")

    @contextmanager
    def _surviving(self, kind: str) -> Iterator[None]:
        try:
            yield
        except BAD_INPUT as error:
            self._complain(kind, error)

    @contextmanager
    def _setter(self) -> Iterator[None]:
        """A bad value raises, unless the flowgraph runs: PyQt aborts on an exception in a slot."""
        try:
            yield
        except BAD_INPUT as error:
            if id(self) not in ending.running:
                raise
            self._complain("bad_settings", error)

    def _listen(self, name: str, handler: Callable[[Any], None]) -> None:
        text = f"{name} messages come too fast; dropped some"
        dropped = functools.partial(self._complain, "dropped_messages", text)
        self._open_port(Port, name, "bad_messages", handler, dropped)

    def _listen_to_each(self, name: str, count: int, *methods: Callable[..., Any]) -> None:
        """Ports NAME0, NAME1 and so on, which fill queues. GRC drops a lone port's number.

        The methods take the port's number first. They are the handler, the one that is told how
        many messages were dropped, and the one that gives the queue's room.
        """
        for each, index in [(name, 0), *((f"{name}{index}", index) for index in range(count))]:
            *handlers, room = (functools.partial(method, index) for method in methods)
            self._open_port(QueuePort, each, "bad_packets", *handlers).room = room

    def _open_port(self, kind: Any, name: str, problem: str, handler: Any, dropped: Any) -> Any:
        """A message that the handler refuses is counted as that `problem`."""
        self.gateway.message_port_register_in(key := pmt.intern(name))
        take = functools.partial(self.gateway.delete_head_nowait, key)
        self._ports.append(port := kind(take, self._surviving(problem)(handler), dropped))
        setattr(self, f"_on_port_{name}", port.serve)  # the gateway looks a handler up by name
        self.gateway.set_msg_handler_pybind(key, f"_on_port_{name}")
        return port

    def _serve_ports(self) -> None:
        """For a work() that waits, and so keeps the scheduler from doing it."""
        for port in self._ports:
            if (message := port.take()) is not None:
                port.serve(message)

    def _offer(self, port: str) -> Any:
        key = pmt.intern(port)
        self.gateway.message_port_register_out(key)
        return key

    def _publish(self, port: Any, build: Callable[[], Any]) -> None:
        """Builds the message only if someone listens."""
        if not pmt.is_null(self.gateway.message_subscribers(port)):
            self.gateway.message_port_pub(port, build())

    def _finite(self, samples: np.ndarray) -> np.ndarray:
        """The samples, with NaN and absurd values counted and set to zero."""
        if np.abs(np.ascontiguousarray(samples).view(samples.real.dtype)).max(initial=0) < 7e14:
            return samples
        good = np.abs(samples) < 7e14
        self._complain("bad_samples", "input is NaN or huge; using 0", int((~good).sum()))
        return np.where(good, samples, 0)

    def _in_range(self, symbols: np.ndarray, orders: np.ndarray) -> np.ndarray:
        """The symbols, with those out of range counted and set to zero. `orders` broadcasts."""
        bad = symbols >= orders
        if not bad.any():
            return symbols
        self._complain("bad_symbols", NOT_A_SYMBOL, int(bad.sum()))
        return np.where(bad, 0, symbols)

    def _tag_all(self, offset: int, key: Any, value: Any, source: Any = pmt.PMT_F) -> None:
        tag, add_tag = self._outgoing, self.gateway.add_item_tag
        tag.offset, tag.key, tag.value, tag.srcid = offset, key, value, source
        for port in range(len(self._out_types)):
            add_tag(port, tag)

    def _tags_with(self, keys: Iterable[Any], port: int, first: int, n: int) -> list[Any]:
        read = self.gateway.get_tags_in_range
        return [tag for key in keys for tag in read(port, first, first + n, key)]


class SyncBlock(Guarded, gr.sync_block):
    pass


class BasicBlock(Guarded, gr.basic_block):
    pass


class Pacer:
    """Says yes the first time, and then at most once an interval."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._last = seconds, -math.inf

    def due(self) -> bool:
        now = time.monotonic()
        if now - self._last < self._seconds:
            return False
        self._last = now
        return True


def segments(
    first: int, length: int, tags: Iterable[Any], cuts: Iterable[int] = ()
) -> Iterator[tuple[slice, list[Any]]]:
    """Cuts a buffer that starts at item `first`. Yields each piece, and the tags on its start."""
    at: dict[int, list[Any]] = {0: [], **{cut - first: [] for cut in cuts if cut > first}}
    for tag in tags:
        at.setdefault(tag.offset - first, []).append(tag)
    starts = sorted(at)
    for start, end in zip(starts, [*starts[1:], length], strict=True):
        yield slice(start, end), at[start]
