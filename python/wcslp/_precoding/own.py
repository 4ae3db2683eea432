"""A user's own function as a method.

All that we know of the function comes from a probe of fixed symbol vectors on each channel: its
power, and by least squares its linear part. Both are exact for a linear function.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._simd import multiply, squared_norms
from .._symbols.constellations import Constellation
from .._symbols.regions import dot
from . import levels
from .plan import ArrayPlan, Totals
from .worst_case import Spectrum

_REFERENCES = 8  # vectors of the probe that show how a function has scaled a call


def name_of(method: str | Callable[..., Any]) -> str:
    """For messages and labels. The brackets keep a function apart from our method of that name."""
    if isinstance(method, str):
        return method
    inner = getattr(method, "func", method)  # of a functools.partial
    return getattr(inner, "__name__", type(inner).__name__) + "()"


def _held_part(alphabet: Constellation, symbols: np.ndarray) -> np.ndarray:
    """Of each point, the part that no precoder has a reason to move outward."""
    points, (first, second) = alphabet.points, alphabet.directions.T
    return np.where(second == 0, points - dot(points, first) * first, 0)[symbols]


class OwnPlan(ArrayPlan):
    moves_points = False  # as far as pilots and collinear sets are concerned
    most_per_call = 4096

    def _factorise(self) -> None:
        s, count = self.settings, len(self.stack)
        self._users = np.flatnonzero(s.amplitudes)
        self._through = self.through
        self._matrix = np.zeros((count, s.n_antennas, s.n_users), complex)
        self._powers, self._misses = np.zeros(count), np.zeros((count, s.n_users))
        self._scales = np.ones(count)
        self._references: dict[int, np.ndarray] = {}  # where the scale depends on the call
        self.faults, self._linear = [], True
        for index, channel in enumerate(self._through):
            if not np.isfinite(channel).all():
                self.faults.append((index, "holds NaN or infinity"))
                continue
            try:
                self._measure(index)
            except ValueError as error:
                self.faults.append((index, f"cannot be used: {error}"))
        self._usable = sorted(set(range(count)) - dict(self.faults).keys())
        if not s.power and self._usable:
            reached = np.sum(np.abs(self._gains()) ** 2, axis=0) / len(self._usable)
            if not (least := np.min(reached[self._users] / s.amplitudes[self._users] ** 2)) > 1e-30:
                raise ValueError(f"{name_of(s.method)} gives a user no signal, so it needs a power")
            self._scales /= math.sqrt(least)
        self.amplitudes = np.abs(self._gains()).reshape(self.channel.shape[:-1])

    def _faults(self) -> list[tuple[int, str]]:
        return self.faults

    def _advice(self, reason: str) -> str:
        return ""

    def _call(self, index: int, symbols: np.ndarray) -> np.ndarray:
        """The function's samples, or a ValueError that names it."""
        s, name = self.settings, name_of(self.settings.method)
        points = s.alphabets.points(symbols) * (s.amplitudes / s.amplitudes.max())
        try:  # on copies, which it may change
            u = np.asarray(s.method(self._through[index][self._users], points[:, self._users]))
        except (Exception, SystemExit) as error:
            raise ValueError(f"{name} raised {error!r}") from error
        if u.shape != (shape := (len(symbols), s.n_antennas)) or u.dtype.kind not in "iufc":
            raise ValueError(
                f"{name} must return numbers of shape (vectors, antennas) = {shape}, "
                f"got shape {u.shape} of type {u.dtype}"
            )
        if not float(np.abs(u).max()) < 1e100:
            raise ValueError(f"{name} returned NaN or infinity")
        return u.astype(complex, order="C")

    def _measure(self, index: int) -> None:
        s, users, channel = self.settings, self._users, self._through[index]
        probe = s.alphabets.probe(levels.STACK_PROBE)
        u, alone = self._call(index, probe), self._call(index, probe[:_REFERENCES])
        first = u[:_REFERENCES]
        if not first.any():
            raise ValueError(f"{name_of(s.method)} returned zeros")
        ratio = np.vdot(first, alone).real / np.vdot(first, first).real
        if abs(ratio - 1) > 1e-6 and np.abs(alone - ratio * first).max() < 1e-5 * abs(alone).max():
            self._references[index] = first
        points = s.alphabets.points(probe)
        matrix = self._matrix[index]
        sent = points[:, users]
        sums = np.einsum("nj,nk->jk", sent.conj(), sent), np.einsum("nj,na->ja", sent.conj(), u)
        matrix[:, users] = np.linalg.solve(*sums).T
        rest = u - multiply(matrix, points)
        self._powers[index] = squared_norms(matrix).sum() + squared_norms(rest).mean()
        self._linear &= squared_norms(rest).mean() < 1e-10 * self._powers[index]

        # A function that pushes outer points outward has a smaller gain than its linear part.
        gains = np.einsum("ka,ak->k", channel, matrix)
        gains[gains == 0] = 1
        held = s.alphabets.apply(_held_part, probe)
        along = dot(multiply(channel, rest) / gains, held).sum(axis=0)
        shares = 1 + along / np.maximum(squared_norms(held.T), 1e-30)
        matrix *= shares
        received = multiply(channel, u) / (gains * shares)
        misses = received - s.alphabets.targets(received, probe, np.ones(s.n_users))
        # Along a free direction only the inward half of the interference shows as a miss.
        shown = [1 - np.count_nonzero(a.directions) / (4 * a.order) for a in s.alphabets.each]
        self._misses[index] = squared_norms(misses.T) / len(u) / shown * abs(gains * shares) ** 2

    def _gains(self) -> np.ndarray:
        return np.einsum("cka,cak,c->ck", np.nan_to_num(self._through), self._matrix, self._scales)

    def _spread_evenly(self) -> None:
        self._scales = np.where(self._powers > 0, self._powers, 1) ** -0.5

    def _meet_budget(self, budget: float) -> None:
        spent = np.sum(self._powers * self._scales**2) / len(self._usable)
        self._scales *= math.sqrt(budget / spent)
        self.amplitudes = np.abs(self._gains()).reshape(self.channel.shape[:-1])

    def _solve(self, symbols: np.ndarray) -> tuple[np.ndarray, Totals]:
        s, failed = self.settings, 0
        u = np.zeros((*symbols.shape[:2], s.n_antennas), np.complex64)
        for index in self._usable if len(symbols) else ():
            try:
                u[:, index] = self._samples(index, symbols[:, index])
            except ValueError as error:
                self.failure, failed = str(error), failed + len(symbols)
        return u, Totals(float(np.sum(np.abs(u) ** 2, dtype=float)), math.nan, 0, 0, 0, 0, failed)

    def _samples(self, index: int, symbols: np.ndarray) -> np.ndarray:
        if (known := self._references.get(index)) is None:
            u = self._call(index, symbols) * self._scales[index]
        else:  # the function normalises each call, which would make the gains wander
            probe = self.settings.alphabets.probe(levels.STACK_PROBE)[:_REFERENCES]
            again, u = np.split(self._call(index, np.vstack([probe, symbols])), [_REFERENCES])
            u *= self._scales[index] * np.linalg.norm(known) / (np.linalg.norm(again) or np.nan)
        if not np.abs(u).max() < 1e18:
            raise ValueError(f"{name_of(self.settings.method)} changed its output's scale too far")
        return u

    @functools.cached_property
    def spectra(self) -> dict[int, Spectrum]:
        return {index: Spectrum(self.stack[index]) for index in self._usable}

    @property
    def aims(self) -> np.ndarray:
        return self.amplitudes

    def precise_matrix(self) -> np.ndarray:
        scaled = self._matrix * self._scales[:, None, None]
        return scaled.reshape(*self.channel.shape[:-2], *scaled.shape[1:])

    def matrix(self) -> np.ndarray:
        return self.precise_matrix().astype(np.complex64)

    def gains(self) -> np.ndarray:
        gains = self._gains().reshape(self.channel.shape[:-1])
        return gains if (np.abs(gains.imag) > 1e-6 * np.abs(gains)).any() else gains.real

    @property
    def interference(self) -> np.ndarray | None:
        variances = self._misses * self._scales[:, None] ** 2
        return None if self._linear else variances.reshape(self.channel.shape[:-1])
