"""The tags by which a precoder tells the blocks after it what it is doing."""

import functools
from typing import Any

import numpy as np
import pmt

from wcslp import _checks
from wcslp._channels.emulator import Aim
from wcslp._parameters import AUTO
from wcslp._precoding.methods import effective_beta, method_of
from wcslp._precoding.own import name_of
from wcslp._precoding.parameters import PARAMETERS, check_beta
from wcslp._precoding.plan import Plan
from wcslp._precoding.settings import Settings
from wcslp._simd import multiply

from .messages import decode_dict, encode, encode_complex

_MATRIX = pmt.intern("matrix")
_FOLDED_PROBE = 64  # vectors, which measure what an estimation error leaks to within 0.5 dB


def aim_tag(plan: Plan) -> Any:
    """The value of a `precoding` tag. Usually only its matrix differs from the last one."""
    rest = _rest_of_aim(plan.settings, plan.moves_points, plan.amplitudes.tobytes(), plan.beta)
    if plan.interference is not None:
        samples = plan.typical_samples(256, _FOLDED_PROBE if plan.folds else 4)
        fields = {"interference": plan.interference, "samples": samples}
        if plan.folds:
            received, periods = multiply(plan.through[0], samples), plan.settings.alphabets.periods
            fields |= {"received": received, "gains": plan.gains(), "periods": periods}
        for key, values in fields.items():
            rest = pmt.acons(pmt.intern(key), encode(values), rest)
    return pmt.acons(_MATRIX, encode_complex(plan.matrix()), rest)


@functools.lru_cache(maxsize=64)
def _rest_of_aim(settings: Settings, moves_points: bool, amplitudes: bytes, beta: float) -> Any:
    each = settings.collinear(moves_points)
    collinear = each.astype(int) if each.any() and not each.all() else each[0]
    fields = {"collinear": collinear, "amplitudes": np.frombuffer(amplitudes), "beta": beta}
    return encode({**fields, "power": settings.power} if settings.power else fields)


def read_aim(value: Any, shape: tuple[int, int]) -> Aim:
    """The value of a `precoding` tag."""
    fields = decode_dict(value, "the precoding tag")

    def each(name: str, low: float = 0, high: float = 1e60) -> np.ndarray:
        return _checks.each(name, fields.get(name), shape[0], "user", low, high)

    def vectors(name: str, width: int, count: int = -1) -> np.ndarray:
        return _checks.finite_array(name, fields.get(name, ())).reshape(count, width)

    fields["collinear"] = np.multiply(fields.get("collinear", 0), 1)  # it may be a bool
    samples = vectors("samples", shape[1]) if fields.get("samples") else None
    aim = Aim(
        _checks.matrix("matrix", np.reshape(fields.get("matrix", ()), shape[::-1])),
        each("collinear", high=1) > 0,
        each("amplitudes", high=1e30),
        check_beta(fields.get("beta")),
        each("interference") if "interference" in fields else None,
        samples,
        PARAMETERS["power"].check(fields.get("power")),
    )
    if samples is None or "periods" not in fields:
        return aim
    expected = vectors("received", shape[0], len(samples)), each("gains", -1e30)
    return aim._replace(periods=each("periods", 1e-30), expected=expected)


@functools.lru_cache(maxsize=64)
def setting_tag(settings: Settings, overridden: bool) -> Any:
    """The `setting` tag. A parameter that the method ignores has one fixed value."""
    s = settings
    fields = {
        "method": name_of(s.method),
        "beta": effective_beta(s),
        "epsilon": s.epsilon if method_of(s.method).uses_epsilon else 0.0,
        "snr_db": s.snr_db - s.snr_db.max() if s.power else s.snr_db,
        "assumed_noise_var": s.noise_var,
        "overridden": overridden,
    }
    fields |= {name: value for name in ("power", "peak", "dac_bits") if (value := getattr(s, name))}
    if method_of(s.method).folds:
        fields |= {"fold": True, "paths": s.paths}
    if s.automatic_level:
        fields["snr_db"] = AUTO
    if fields["beta"] == AUTO:
        fields["assumed_distortion_var"] = s.distortion_var
        fields["assumed_estimation_error"] = s.estimation_error
    return encode(fields)
