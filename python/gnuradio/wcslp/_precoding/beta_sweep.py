"""The block that sweeps β inside a running flowgraph."""

from collections.abc import Sequence
from typing import Any

from wcslp import _checks
from wcslp._parameters import AUTO
from wcslp._precoding.methods import TABLE, method_of
from wcslp._precoding.parameters import PARAMETERS, check_beta

from .._runtime.messages import OVERRIDE, encode
from .._runtime.tagger import Tagger

DEFAULT_BETAS = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)


class beta_sweep(Tagger):
    """Shares the precoder's time between a list of β, baseline methods and its own setting.

    Put it in any one user's symbol stream. It starts each turn with an `override` tag, which the
    precoder obeys from that very symbol. A round has one turn for each β and each baseline, and
    then the precoder's own turns. Make the channel's block length one round, and every point is
    measured on the same channels.

    Args:
        betas: the values of β to measure.
        baselines: the methods to measure beside them.
        method: the method to sweep. For one that ignores β, it sweeps "wc-slp".
        dwell: the number of symbols in a turn.
        own_turns: the turns in each round that are left to the precoder's own setting.
        stream_type: the stream that passes through, "byte" or "complex".
        powers: budgets, not in dB, for a plot of BER against power. Each adds a turn for "wc-slp"
            and one for each baseline. Baselines then run at automatic β, so that "rzf" is MMSE.
    """

    def __init__(
        self,
        betas: Sequence[float] = DEFAULT_BETAS,
        baselines: Sequence[str] = ("slp", "zf"),
        method: str = "wc-slp",
        dwell: int = 500,
        own_turns: int = 2,
        stream_type: str = "byte",
        *,
        powers: Sequence[float] = (),
    ) -> None:
        super().__init__(
            "wcslp_beta_sweep", stream_type, OVERRIDE, _checks.integer("dwell", dwell, 1)
        )
        self._betas = [check_beta(beta) for beta in betas]
        _checks.integer("the number of betas", len(self._betas), 1, 100)
        self._baselines = [_checks.choice("baselines", name, TABLE) for name in baselines]
        self._own_turns = _checks.integer("own_turns", own_turns, 0, 1000)
        _checks.integer("the number of powers", len(powers), 0, 20)
        self._tuning = {"beta": AUTO} if len(powers) else {}
        self._curves = [
            encode({"method": name, "beta": AUTO, "power": PARAMETERS["power"].check(power)})
            for name in ("wc-slp", *self._baselines)
            for power in powers
        ]
        self.set_method(method)

    def set_method(self, method: str) -> None:
        with self._setter():
            swept = method if method_of(method).uses_beta else "wc-slp"
            turns: list[dict[str, Any]] = [{"method": swept, "beta": beta} for beta in self._betas]
            turns += [{"method": name, **self._tuning} for name in self._baselines]
            others = len(turns)
            for turn in reversed(range(self._own_turns)):  # spread evenly over the round
                turns.insert(turn * others // self._own_turns, {})
            self._round = self._curves + [encode(turn) for turn in turns]

    def _value_at(self, offset: int) -> Any:
        return self._round[offset // self._period % len(self._round)]
