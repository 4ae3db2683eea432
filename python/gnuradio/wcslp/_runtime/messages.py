"""The forms of our messages, and the keys of our tags. docs/messages.md describes them."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pmt

from wcslp import _checks, _kernel
from wcslp._channels.multipath import MAX_TAPS
from wcslp._simd import energy

# A symbol is one object for as long as it is held, so `is` compares keys, and quickly.
ACTIVE = pmt.intern("active")
CSI = pmt.intern("csi")
GAIN = pmt.intern("gain")
NOISE_VAR = pmt.intern("noise_var")
OFFSET = pmt.intern("offset")
OVERRIDE = pmt.intern("override")
PRECODING = pmt.intern("precoding")
SETTING = pmt.intern("setting")
TRUE_CHANNEL = pmt.intern("true_channel")
_USER, _SHAPE = map(pmt.intern, ("user", "shape"))

_BYTE, _COMPLEX = np.dtype(np.uint8), np.dtype(np.complex64)

_symbol = functools.lru_cache(maxsize=256)(pmt.intern)
_SCALARS: dict[type, Callable[[Any], Any]] = {
    bool: pmt.from_bool,
    int: pmt.from_long,
    float: pmt.from_double,
    complex: pmt.from_complex,
    str: pmt.intern,
    bytes: lambda data: _filled(pmt.make_u8vector, np.frombuffer(data, _BYTE), _BYTE),
}
_VECTORS: dict[Any, np.dtype] = {
    pmt.is_c32vector: _COMPLEX,
    pmt.is_c64vector: np.dtype(complex),
    pmt.is_f64vector: np.dtype(float),
    pmt.is_f32vector: np.dtype(np.float32),
}


def _view(vector: Any, item: np.dtype) -> np.ndarray:
    """A uniform vector's own memory. PMT's other ways in and out go through a list."""
    length = pmt.length(vector)
    address: Any = pmt.uniform_vector_writable_elements(vector, 0) if length else None
    return _kernel.view(address, item, length, vector)


def _filled(make: Callable[..., Any], values: np.ndarray, item: np.dtype) -> Any:
    _view(vector := make(values.size, 0), item)[:] = values.ravel()
    return vector


def encode(value: Any) -> Any:
    """Like `pmt.to_pmt`, but several times faster, and at ease with NumPy scalars."""
    if maker := _SCALARS.get(type(value)):
        return maker(value)
    if isinstance(value, dict):
        result = pmt.PMT_NIL
        for key, item in value.items():
            result = pmt.acons(_symbol(key), encode(item), result)
        return result
    if isinstance(value, np.ndarray | tuple):
        array = np.ravel(value)
        # 32-bit integers, because pmt.to_python cannot read vectors of 64-bit ones.
        make = {"c": pmt.init_c32vector, "f": pmt.init_f64vector}.get(array.dtype.kind)
        return (make if make and array.size else pmt.init_s32vector)(array.size, array.tolist())
    return encode(value.item())


def decode(value: Any) -> Any:
    """The reverse of `encode`, with tuples for vectors."""
    if pmt.is_integer(value):
        return pmt.to_long(value)
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_symbol(value):
        return pmt.symbol_to_string(value)
    if pmt.is_u8vector(value):
        return _view(value, _BYTE).tobytes()
    if pmt.is_uniform_vector(value):
        whole = pmt.is_s32vector(value)
        return tuple(pmt.s32vector_elements(value) if whole else _elements(value).tolist())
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


def _elements(vector: Any) -> np.ndarray:
    for matches, item in _VECTORS.items():
        if matches(vector):
            return _view(vector, item)
    if pmt.is_vector(vector) or pmt.is_tuple(vector):
        return np.array([pmt.to_complex(item) for item in _items(vector)])
    raise TypeError(f"csi must hold real or complex floating-point values, got {_describe(vector)}")


def _items(sequence: Any) -> list[Any]:
    item = pmt.vector_ref if pmt.is_vector(sequence) else pmt.tuple_ref
    return [item(sequence, index) for index in range(pmt.length(sequence))]


def read_matrix(value: Any, shape: tuple[int, int]) -> np.ndarray:
    """A matrix from its rows, or from one flat row-major vector."""
    nested = (pmt.is_vector(value) or pmt.is_tuple(value)) and pmt.length(value)
    if not nested or pmt.is_number((rows := _items(value))[0]):
        return _flat(value, shape)
    lengths = sorted({pmt.length(row) for row in rows})
    if [len(rows), *lengths] != list(shape):
        raise ValueError(f"csi must have shape {shape}, got {len(rows)} rows of {lengths}")
    return _checks.matrix("csi", [_elements(row) for row in rows])


def read_list(value: Any, axis: str, count: Any, shape: tuple[int, int]) -> np.ndarray:
    """`count` matrices from one flat vector. A bad tone is left for the precoder to name."""
    count = _checks.integer(f"csi {axis}", count, 1, MAX_TAPS)
    return _flat(value, (count, *shape), checks=axis != "tones")


def _flat(value: Any, shape: tuple[int, ...], checks: bool = True) -> np.ndarray:
    if len(flat := _elements(value)) != math.prod(shape):
        raise ValueError(f"csi must have {' × '.join(map(str, shape))} values, got {len(flat)}")
    values = flat.astype(complex).reshape(shape)
    doubtful = checks and not energy(values) < _checks.LARGEST_GAIN**2
    return _checks.finite_array("csi", values) if doubtful else values


def field(metadata: Any, key: str, default: Any = None) -> Any:
    value = pmt.dict_ref(metadata, symbol := _symbol(key), symbol)
    return default if value is symbol else decode(value)


def read_bytes(message: Any) -> bytes:
    """The content of a PDU of bytes."""
    if not (pmt.is_pair(message) and pmt.is_u8vector(data := pmt.cdr(message))):
        raise TypeError(f"expected a PDU of bytes, got {_describe(message)}")
    return _view(data, _BYTE).tobytes()


class Csi(NamedTuple):
    values: np.ndarray  # (users, antennas), or (1, antennas) with `user`; after `axis`, if any
    user: int | None = None
    offset: int | None = None
    metadata: Any = pmt.PMT_NIL  # the rest of the PDU's dictionary
    vector: Any = None  # a whole channel as it came, if that was the form of our own tags or a list
    axis: str = ""  # "taps" or "tones"


def read_csi(
    message: Any, shape: tuple[int, int], from_tag: bool = False, axes: tuple[str, ...] = ()
) -> Csi:
    """Any form of channel estimate. Raises one of BAD_INPUT for anything else.

    `axes` names the lists of channels that the caller can use: "taps", "tones" or both.
    """
    metadata, user, offset = pmt.PMT_NIL, None, None
    if pmt.is_pair(message):
        metadata, message = pmt.car(message), pmt.cdr(message)
        if not pmt.is_dict(metadata):
            raise TypeError(f"csi metadata must be a dictionary, got {_describe(metadata)}")
        if pmt.dict_has_key(metadata, _USER):
            metadata, user = _take_index(metadata, _USER, shape[0] - 1)
        if (stated := pmt.dict_ref(metadata, _SHAPE, _SHAPE)) is not _SHAPE:
            if user is not None or not pmt.equal(stated, _shape_as_sent(shape)):
                count = next(filter(None, (field(metadata, axis) for axis in axes)), None)
                _check_shape(stated, shape, user, count)
            if user is not None:  # the rest may travel on with the whole channel
                metadata = pmt.dict_delete(metadata, _SHAPE)
        if from_tag:  # which has an offset of its own
            metadata = pmt.dict_delete(metadata, OFFSET)
        elif pmt.dict_has_key(metadata, OFFSET):
            metadata, offset = _take_index(metadata, OFFSET, 2**64 - 1)
    rows = shape if user is None else (1, shape[1])
    for axis in axes:
        if (count := field(metadata, axis)) is not None:
            return Csi(read_list(message, axis, count, rows), user, offset, metadata, message, axis)
    if user is None and pmt.is_c32vector(message):  # the form of our own tags
        return Csi(_flat(message, shape), None, offset, metadata, message)
    return Csi(read_matrix(message, rows), user, offset, metadata)


def _check_shape(stated: Any, shape: tuple[int, int], user: int | None, count: Any) -> None:
    front = () if count is None else (count,)
    allowed = [front + shape] if user is None else [(*front, shape[1]), (*front, 1, shape[1])]
    given = tuple(np.ravel(decode(stated)).tolist())
    if given not in allowed:
        hint = " (users, antennas); is it transposed?" * (given == shape[::-1])
        raise ValueError(f"csi states the shape {given}, but this block needs {allowed[0]}{hint}")


_shape_as_sent = functools.lru_cache(maxsize=64)(encode)


def csi_message(
    h: Any, *, user: int | None = None, offset: int | None = None, axis: str | None = None
) -> Any:
    """A message for a `csi` port, or the value of a `csi` tag. It states its shape, so a block
    of another size refuses it.

    Args:
        h: the channel, shape (users, antennas); with `user`, that user's row, shape (antennas,).
        offset: the symbol at which it applies. None is at once.
        axis: "taps" or "tones", if `h` has such an axis in front.
    """
    values, metadata = _checks.finite_array("h", h), {}
    names = ["users", "antennas"][user is not None :]
    if axis is not None:
        names.insert(0, _checks.choice("axis", axis, ("taps", "tones")))
    if values.ndim != len(names) or not values.size:
        raise ValueError(f"h must have shape ({', '.join(names)}), got {values.shape}")
    for name, value in ("user", user), ("offset", offset), (axis, axis and len(values)):
        if name and value is not None:
            metadata[name] = _checks.integer(name, value, 0, 2**63 - 1)
    return pdu(values, shape=values.shape, **metadata)


def _take_index(metadata: Any, key: Any, highest: int) -> tuple[Any, int]:
    value = decode(pmt.dict_ref(metadata, key, pmt.PMT_NIL))
    return pmt.dict_delete(metadata, key), _checks.integer(f"csi {key}", value, 0, highest)


def pdu(values: np.ndarray, **metadata: Any) -> Any:
    return pmt.cons(encode(metadata), encode_complex(values))


def encode_complex(values: np.ndarray) -> Any:
    return _filled(pmt.make_c32vector, values, _COMPLEX)


def message_of(csi: Csi) -> Any:
    """A PDU of the estimate, without its offset."""
    metadata = csi.metadata
    if csi.user is not None:
        metadata = pmt.dict_add(metadata, _USER, pmt.from_long(csi.user))
    return pmt.cons(metadata, encode_complex(csi.values) if csi.vector is None else csi.vector)
