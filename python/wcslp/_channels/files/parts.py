"""Finds the imaginary parts of an array that is stored as real."""

from collections import Counter
from contextlib import suppress

import numpy as np

from .axes import Groups, Size, arrange, fitted

PARTS = ("real", "pairs", "halves")


def complex_array(
    array: np.ndarray, parts: str | None, groups: Groups | None, size: Size, notes: list[str]
) -> tuple[np.ndarray, Groups | None]:
    """With the axes that are left."""
    if groups and ["part"] in groups:
        array, axis = fitted(array, groups), groups.index(["part"])
        if array.shape[axis] != 2 or np.iscomplexobj(array):
            raise ValueError(f"the axis named part must be a real one of 2, in shape {array.shape}")
        return _join(array, axis, "pairs"), [group for group in groups if group != ["part"]]
    if any("part" in group for group in groups or ()):
        raise ValueError(
            "part must have an axis of its own; else use --parts pairs or --parts halves"
        )
    if np.iscomplexobj(array):
        if parts:
            raise ValueError("parts is for real arrays, and this one is complex")
        return array, groups
    if parts != "real" and (inner := _from_real_form(array)) is not None:
        notes.append("it has the form [[Re, −Im], [Im, Re]]")
        return inner, groups
    if parts is None:
        _check_real(array, groups, size)
    if parts is None or parts == "real":
        return array.astype(complex), groups
    if not (fits := _fits(array, parts, groups, size)):
        raise ValueError(
            f"parts {parts} needs an even last axis, or one of 2, got shape {array.shape}"
        )
    axis = max(fits, key=fits.__getitem__)
    notes.append(f"joined the parts along axis {axis + 1} of {array.ndim}")
    return _join(array, axis, parts, groups), groups


def _join(array: np.ndarray, axis: int, parts: str, groups: Groups | None = None) -> np.ndarray:
    moved = np.moveaxis(array, axis, -1)
    real, imag = (moved[..., ::2], moved[..., 1::2]) if parts == "pairs" else np.split(moved, 2, -1)
    whole = np.moveaxis(real + 1j * imag, -1, axis)
    whole = whole.squeeze(axis) if array.shape[axis] == 2 and array.ndim > 2 else whole
    return np.expand_dims(whole, axis) if groups and whole.ndim < len(groups) else whole


def _from_real_form(array: np.ndarray) -> np.ndarray | None:
    if array.ndim < 2 or array.shape[-1] % 2 or array.shape[-2] % 2 or min(array.shape[-2:]) < 4:
        return None
    (a, b), (c, d) = (np.split(half, 2, -1) for half in np.split(array, 2, -2))
    return a + 1j * c if c.any() and (a == d).all() and (b == -c).all() else None


def _fit(array: np.ndarray, groups: Groups | None, size: Size) -> int:
    """3 if it is just the size, 2 if it could be in some order, 1 if it can be read, else 0."""
    with suppress(ValueError):
        return 3 if arrange(array, groups, size, []).shape[2:] == size else 1
    return 2 * bool(size and not groups and Counter(size) <= Counter(array.shape))


def _fits(array: np.ndarray, parts: str, groups: Groups | None, size: Size) -> dict[int, int]:
    """For each axis that could hold the parts, how well the array then fits.

    Among equals the first counts: the last axis, then for halves the earliest.
    """
    last, fits = array.ndim - 1, {}
    for axis in [last, *range(last)] if parts == "halves" else reversed(range(array.ndim)):
        if array.shape[axis] % 2 == 0:
            fit = _fit(_join(array, axis, parts, groups), groups, size)
            is_two = array.shape[axis] == 2 and (fit >= 2 or not size or array.shape[-1] % 2)
            if axis == last or is_two or (fit == 3 and axis == last - 1):
                fits[axis] = fit
    return fits


def _check_real(array: np.ndarray, groups: Groups | None, size: Size) -> None:
    """Refuses an array that may well hold both parts."""
    pairs, halves = "--parts pairs (re, im, re, im)", "--parts halves (all real parts first)"
    could_pair = array.shape[-1] % 2 == 0 or 3 in _fits(array, "pairs", groups, size).values()
    if array.ndim > 2 and array.shape.count(2) > (size or array.shape[-2:]).count(2):
        advice = pairs if array.shape[-1] == 2 else halves
    elif could_pair and _fit(array, groups, size) < 2:
        advice = f"{pairs} or {halves}"
    else:
        return
    raise ValueError(
        f"the array is real, of shape {array.shape}, and may hold real and imaginary parts; "
        f"say {advice}; if the channel has no imaginary part, --parts real"
    )
