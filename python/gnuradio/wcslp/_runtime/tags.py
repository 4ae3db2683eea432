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

from .messages import decode_dict, encode, encode_complex

_MATRIX = pmt.intern("matrix")


def aim_tag(plan: Plan) -> Any:
    """The value of a `precoding` tag. Usually only its matrix differs from the last one."""
    rest = _rest_of_aim(plan.settings, plan.moves_points, plan.amplitudes.tobytes(), plan.beta)
    if plan.interference is not None:
        samples = plan.typical_samples(256, 4)
        for key, values in ("interference", plan.interference), ("samples", samples):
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
    interference, samples = fields.get("interference"), fields.get("samples")
    return Aim(
        _checks.matrix("matrix", np.reshape(fields.get("matrix", ()), shape[::-1])),
        _checks.each(
            "collinear", np.multiply(fields.get("collinear", 0), 1), shape[0], "user", 0, 1
        )
        > 0,
        _checks.each("amplitudes", fields.get("amplitudes"), shape[0], "user", 0, 1e30),
        check_beta(fields.get("beta")),
        interference and _checks.each("interference", interference, shape[0], "user", 0, 1e60),
        _checks.finite_array("samples", samples) if samples else None,
        PARAMETERS["power"].check(fields.get("power")),
    )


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
    if s.automatic_level:
        fields["snr_db"] = AUTO
    if fields["beta"] == AUTO:
        fields["assumed_distortion_var"] = s.distortion_var
        fields["assumed_estimation_error"] = s.estimation_error
    return encode(fields)
