"""The forms of our messages and tags. docs/blocks.md describes them for users."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pmt

from wcslp import _checks
from wcslp._channels.emulator import Aim
from wcslp._precoding.settings import check_beta

CSI = pmt.intern("csi")
GAIN = pmt.intern("gain")
NOISE_VAR = pmt.intern("noise_var")
OVERRIDE = pmt.intern("override")
PRECODING = pmt.intern("precoding")
SETTING = pmt.intern("setting")
TRUE_CHANNEL = pmt.intern("true_channel")
_USER, _OFFSET = pmt.intern("user"), pmt.intern("offset")

_VECTORS = (
    (pmt.is_c32vector, pmt.c32vector_elements),
    (pmt.is_c64vector, pmt.c64vector_elements),
    (pmt.is_f64vector, pmt.f64vector_elements),
    (pmt.is_f32vector, pmt.f32vector_elements),
)


def encode(value: Any) -> Any:
    """Like `pmt.to_pmt`, but several times faster, and at ease with NumPy scalars."""
    if isinstance(value, Mapping):
        result = pmt.make_dict()
        for key, item in value.items():
            result = pmt.dict_add(result, pmt.intern(key), encode(item))
        return result
    if isinstance(value, np.ndarray | tuple):
        array = np.ravel(value)
        # 32-bit integers, because pmt.to_python cannot read vectors of 64-bit ones.
        make = {"c": pmt.init_c32vector, "f": pmt.init_f64vector}.get(array.dtype.kind)
        return (make if make and array.size else pmt.init_s32vector)(array.size, array.tolist())
    plain = value.item() if isinstance(value, np.generic) else value
    makers = {
        bool: pmt.from_bool,
        int: pmt.from_long,
        float: pmt.from_double,
        complex: pmt.from_complex,
        str: pmt.intern,
    }
    return makers[type(plain)](plain)


def decode(value: Any) -> Any:
    """The reverse of `encode`, with tuples for vectors."""
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_symbol(value):
        return pmt.symbol_to_string(value)
    if pmt.is_uniform_vector(value):
        elements = pmt.s32vector_elements if pmt.is_s32vector(value) else _elements
        return tuple(elements(value))
    if pmt.is_dict(value):
        items = {}
        while pmt.is_pair(value):
            items[pmt.symbol_to_string(pmt.caar(value))] = decode(pmt.cdar(value))
            value = pmt.cdr(value)
        return items
    return pmt.to_python(value)


def decode_dict(value: Any, name: str) -> dict[str, Any]:
    if not pmt.is_dict(value):
        raise TypeError(f"{name} must be a PMT dictionary, got {_describe(value)}")
    return decode(value)


def _describe(value: Any) -> str:
    return pmt.write_string(value)[:60]


def _elements(vector: Any) -> list[Any]:
    for matches, elements in _VECTORS:
        if matches(vector):
            return elements(vector)
    if pmt.is_vector(vector) or pmt.is_tuple(vector):
        return [pmt.to_complex(item) for item in _items(vector)]
    raise TypeError(f"csi must hold real or complex floating-point values, got {_describe(vector)}")


def _items(sequence: Any) -> list[Any]:
    item = pmt.vector_ref if pmt.is_vector(sequence) else pmt.tuple_ref
    return [item(sequence, index) for index in range(pmt.length(sequence))]


def read_matrix(value: Any, shape: tuple[int, int]) -> np.ndarray:
    """A matrix from its rows, or from one flat row-major vector."""
    nested = (pmt.is_vector(value) or pmt.is_tuple(value)) and pmt.length(value)
    if nested and not pmt.is_number((rows := _items(value))[0]):
        lengths = sorted({pmt.length(row) for row in rows})
        if [len(rows), *lengths] != list(shape):
            raise ValueError(f"csi must have shape {shape}, got {len(rows)} rows of {lengths}")
        return _checks.matrix("csi", [_elements(row) for row in rows])
    flat = _elements(value)
    if len(flat) != shape[0] * shape[1]:
        raise ValueError(f"csi must have {shape[0]} × {shape[1]} values, got {len(flat)}")
    return _checks.matrix("csi", np.reshape(flat, shape))


class Csi(NamedTuple):
    values: np.ndarray  # (users, antennas), or (1, antennas) with `user`
    user: int | None
    offset: int | None
    metadata: Any  # the rest of the PDU's dictionary


def read_csi(message: Any, shape: tuple[int, int]) -> Csi:
    """Any form of channel estimate. Raises one of BAD_INPUT for anything else."""
    metadata, user, offset = pmt.make_dict(), None, None
    if pmt.is_pair(message):
        metadata, message = pmt.car(message), pmt.cdr(message)
        if not pmt.is_dict(metadata):
            raise TypeError(f"csi metadata must be a dictionary, got {_describe(metadata)}")
        metadata, user = _take_index(metadata, _USER, shape[0] - 1)
        metadata, offset = _take_index(metadata, _OFFSET, 2**64 - 1)
    return Csi(
        read_matrix(message, shape if user is None else (1, shape[1])), user, offset, metadata
    )


def _take_index(metadata: Any, key: Any, highest: int) -> tuple[Any, int | None]:
    if not pmt.dict_has_key(metadata, key):
        return metadata, None
    value = decode(pmt.dict_ref(metadata, key, pmt.PMT_NIL))
    return pmt.dict_delete(metadata, key), _checks.integer(f"csi {key}", value, 0, highest)


def pdu(values: np.ndarray, **metadata: Any) -> Any:
    return pmt.cons(encode(metadata), encode(values))


def read_aim(value: Any, shape: tuple[int, int]) -> Aim:
    """The value of a `precoding` tag."""
    fields = decode_dict(value, "the precoding tag")
    return Aim(
        _checks.matrix("matrix", np.reshape(fields.get("matrix", ()), shape[::-1])),
        bool(fields.get("collinear")),
        _checks.each("amplitudes", fields.get("amplitudes"), shape[0], "user", 0, 1e30),
        check_beta(fields.get("beta")),
    )
