"""The public precoder."""

import warnings
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .. import _checks, _keywords
from .._parameters import AUTO, pick, takes
from .._simd import multiply
from .._symbols.constellations import Constellation
from .limited import UNPROVEN
from .methods import make_plan, method_of
from .own import name_of
from .parameters import PARAMETERS, PrecoderParameters
from .reception import distort
from .settings import Settings
from .worst_case import WorstCase

_AS_THEY_ARE = frozenset(map(np.dtype, ("u1", "u2", "u4", "u8", "i4", "i8")))  # for the kernel


class _Setting:
    """A parameter as an attribute of the same name."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name, self.__doc__ = name, PARAMETERS[name].help

    def __get__(self, precoder: "Precoder | None", _: type) -> Any:
        return self if precoder is None else precoder.settings.get(self._name)

    def __set__(self, precoder: "Precoder", value: Any) -> None:
        if PARAMETERS[self._name].fixed:
            raise AttributeError(f"{self._name} cannot be changed; make a new Precoder")
        precoder.configure(**{self._name: value})


@takes(PrecoderParameters)
class Precoder:
    """Turns the users' symbols into the antennas' samples u. The users receive r = H (G u + w) + z,
    for a known transmitter matrix G, an unknown distortion w with ‖w‖ ≤ ε, and noise z.

    "wc-slp" gives the exact minimiser, over u and t ≥ 0, of

        max over w of  ‖G u + w‖² + β ‖H (G u + w) − Φ(t)‖²,

    where Φ(t) ranges over the users' constructive-interference regions. That u does not depend
    on ε. A fixed β acts differently at each scale of H: normalise H, or set β to "auto".

    User i aims at σᵢ√γᵢ sᵢ, for the noise variance σᵢ² and the target SNR γᵢ. With `power`, one
    factor scales all targets so that the mean ‖u‖², over symbols and channels, is that budget.
    With a `peak`, "wc-slp" treats it as a constraint, while "rzf" and "zf" clip.

    "wc-vp" lowers the same cost by a search over other targets: each point of square QAM, shifted
    by whole periods on each axis. Its users must take those shifts off again; see `folds`.

    `method` may be a function of your own, `mine(channel, points)`. It gets one channel H G, shape
    (users, antennas), and complex points, shape (n, users), and returns samples, shape
    (n, antennas), at any scale. They are scaled to the budget, or else until the weakest user's
    gain reaches its target.

    The arguments can be read back as attributes. Assigning to one acts as `configure` does.

    Args:
        h: the channel, shape (users, antennas), with no conjugate; users ≤ antennas. Or a stack
            of them, shape (channels, users, antennas), such as the tones of an OFDM symbol.
    """

    def __init__(
        self,
        h: Any,
        constellation: Any = "qpsk",
        method: Any = "wc-slp",
        snr_db: Any = 10.0,
        noise_var: Any = 1.0,
        beta: float | str = 10.0,
        epsilon: float = 0.0,
        distortion: Any = None,
        **keywords: "_keywords.Unpack[_keywords.Precoder]",
    ) -> None:
        channel = _copy_of(h)
        n_users, n_antennas = channel.shape[-2:]
        settings = Settings(n_users, n_antennas, **pick(PrecoderParameters, locals()))
        self._plan = make_plan(settings, channel)

    def __getstate__(self) -> dict[str, Any]:
        return {"h": self.channel, **self.settings}

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, tuple):  # from release 86a5478
            state = {"h": state[1], **pick(PrecoderParameters, vars(state[0]))}
        Precoder.__init__(self, **state)

    def __repr__(self) -> str:
        s = self._plan.settings
        size = f"{s.n_users} users × {s.n_antennas} antennas"
        if self.channel.ndim == 3:
            size = f"{len(self.channel)} channels of {size}"
        names = [c._name or f"{c.order} points" for c in s.alphabets.each]
        parts = [name_of(s.method), size, _one_or_all(names)]
        if s.power:
            parts.append(f"power={s.power:g}")
        if s.automatic_level:
            parts.append("snr_db=auto")
        elif not s.power or np.ptp(s.snr_db):
            parts.append("snr_db=" + _one_or_all([f"{value:g}" for value in s.snr_db]))
        if (s.noise_var != 1).any():
            parts.append("noise_var=" + _one_or_all([f"{value:g}" for value in s.noise_var]))
        if method_of(s.method).uses_beta:
            parts.append(f"beta={self.beta:.4g}" + " (auto)" * (s.beta == AUTO))
        for name, parameter in PARAMETERS.items():
            plain = isinstance(value := getattr(s, name), int | float) and not parameter.fixed
            if plain and name not in ("power", "beta") and value != parameter.default:
                parts.append(f"{name}={value:g}" if parameter.type is not bool else name)
        parts += ["with G"] * (s.distortion is not None)
        return f"<wcslp.Precoder: {', '.join(parts)}>"

    def precode(self, symbols: Any) -> np.ndarray:
        """Symbols, shape (n, users), to complex64 samples u, shape (n, antennas).

        For a stack the shapes are (n, channels, users) and (n, channels, antennas). One vector
        needs no axis n. Symbols are indices, which may be whole-number floats, or complex points.
        """
        plan = self._plan
        given, single = _shaped(symbols, plan.channel.shape[:-1])
        if given.dtype not in _AS_THEY_ARE:
            given = plan.settings.alphabets.checked(given)
        u = np.empty((*given.shape[:-1], plan.settings.n_antennas), np.complex64)
        totals = plan.run(given, u)
        if totals.bad_symbols:
            plan.settings.alphabets.checked(given)  # names the first
        if totals.failed:
            raise ValueError(plan.failure)
        if totals.unproven:
            warnings.warn(f"{totals.unproven} {UNPROVEN}", RuntimeWarning, stacklevel=2)
        return u[0] if single else u

    def set_channel(self, h: Any) -> None:
        """Changes to another channel or stack of the same users and antennas.

        After an error the old one stays.
        """
        settings, channel = self._plan.settings, _copy_of(h)
        if channel.shape[-2:] != settings.shape:
            raise ValueError(f"h must have shape {settings.shape}, got {channel.shape}")
        self._plan = make_plan(settings, channel)

    def configure(self, **changes: Any) -> None:
        """Changes several arguments at once. After an error nothing changes."""
        self._plan = make_plan(self._plan.settings.replace(**changes), self._plan.channel)

    @property
    def settings(self) -> Mapping[str, Any]:
        """The arguments in force, such that `Precoder(h, **p.settings)` is like `p`."""
        return MappingProxyType(self._plan.settings.arguments())

    method, noise_var, epsilon, power = _Setting(), _Setting(), _Setting(), _Setting()
    distortion_var, estimation_error, threads = _Setting(), _Setting(), _Setting()
    distortion, calibration, iterative = _Setting(), _Setting(), _Setting()
    peak, dac_bits, level_per_tone, paths = _Setting(), _Setting(), _Setting(), _Setting()

    @property
    def beta(self) -> float:
        """β as a number. Under "auto", it is the one chosen for the present channel."""
        plan = self._plan
        return plan.beta if isinstance(plan.settings.beta, str) else plan.settings.beta

    @beta.setter
    def beta(self, beta: float | str) -> None:
        self.configure(beta=beta)

    @property
    def snr_db(self) -> np.ndarray:
        """Each user's target SNR. Under "auto", those chosen for the present channel or stack."""
        plan, s = self._plan, self._plan.settings
        return 10 * np.log10(plan.amplitudes**2 / s.noise_var) if s.automatic_level else s.snr_db

    @snr_db.setter
    def snr_db(self, snr_db: Any) -> None:
        self.configure(snr_db=snr_db)

    @property
    def channel(self) -> np.ndarray:
        """H, shape (users, antennas) or (channels, users, antennas)."""
        return self._plan.channel

    @channel.setter
    def channel(self, h: Any) -> None:
        self.set_channel(h)

    h = channel

    @property
    def constellation(self) -> Constellation | tuple[Constellation, ...]:
        """The users' constellation, or a tuple with each user's if they differ.

        Its `detect` and `llrs` fold if this precoder needs them to.
        """
        return self._plan.settings.alphabets.received(self.folds)

    @property
    def folds(self) -> bool:
        """Whether users must take whole periods off what they receive, as under "wc-vp"."""
        return self._plan.folds

    @property
    def matrix(self) -> np.ndarray:
        """The linear part, (..., antennas, users): u = matrix @ points at t = 0, as for pilots.

        Pilots sent through it reach the users with `gains`, as the data does. With a peak limit
        or "wc-vp", those pilots may exceed the peak or the power budget.
        """
        return self._plan.precise_matrix()

    @property
    def gains(self) -> np.ndarray:
        """What each user must divide by before detection, shape (users,) or (channels, users).

        At small β it is below the user's target amplitude. It is complex only if a function of
        your own rotates the points.
        """
        return self._plan.gains()

    def worst_case(self, u: Any, symbols: Any) -> WorstCase:
        """The worst distortion w, with ‖w‖ ≤ ε, and the cost under it, for any samples `u`.

        The cost is ‖G u + w‖² + β ‖H (G u + w) − Φ‖², with the configured β whatever the method.
        Φ is the point of the symbols' regions nearest to H G u, which is Φ(t*) at the optimum. For
        "wc-vp" it is the nearest of their periodic images.
        """
        plan = self._plan
        s = plan.settings
        given, _ = _shaped(symbols, plan.channel.shape[:-1])
        samples = _checks.finite_array("u", u)
        if samples.shape != (shape := (*np.shape(symbols)[:-1], s.n_antennas)):
            raise ValueError(f"u must have shape {shape}, got {samples.shape}")
        axes = len(given), len(plan.stack)
        indices = s.alphabets.checked(given).reshape(*axes, s.n_users)
        samples = samples.reshape(*axes, s.n_antennas)
        w, cost = np.empty_like(samples), np.empty(axes)
        amplitudes = np.broadcast_to(plan.aims, (axes[1], s.n_users))
        periods = s.alphabets.periods if plan.folds else None
        for index, spectrum in plan.spectra.items():
            x = distort(s.distortion, samples[:, index])
            received = multiply(spectrum.channel, x)
            targets = s.alphabets.targets(received, indices[:, index], amplitudes[index], periods)
            w[:, index], cost[:, index] = spectrum.worst_case(x, targets, self.beta, s.epsilon)
        return WorstCase(w.reshape(shape), cost.reshape(shape[:-1]))

    def cost_trace(self, symbols: Any) -> np.ndarray:
        """The worst-case cost of (uₖ, tₖ) after each step of Algorithm 1, shape (steps, n).

        A vector that has stopped repeats its last cost.
        """
        plan = self._plan
        given, single = _shaped(symbols, plan.channel.shape[:-1])
        trace = plan.cost_trace(plan.settings.alphabets.checked(given))
        return trace[:, 0] if single else trace


def _copy_of(h: Any) -> np.ndarray:
    """The kernel looks for NaN, and names the channel."""
    channel = _checks.numbers_of("h", h).astype(np.complex128, order="C")
    if not 2 <= channel.ndim <= 3 or (channel.ndim == 3 and not len(channel)):
        raise ValueError(
            "h must have shape (users, antennas) or (channels, users, antennas), "
            f"got {channel.shape}"
        )
    channel.setflags(write=False)
    return channel


def _shaped(value: Any, vector: tuple[int, ...]) -> tuple[np.ndarray, bool]:
    """The array with an axis n in front, and whether that had to be added."""
    array = _checks.numbers_of("symbols", value)
    if array.shape[1:] == vector:
        return array, False
    if array.shape == vector:
        return array[None], True
    raise ValueError(
        f"symbols must have shape (n, {', '.join(map(str, vector))}) or {vector}, got {array.shape}"
    )


def _one_or_all(texts: list[str]) -> str:
    return texts[0] if len(set(texts)) == 1 else f"[{', '.join(texts)}]"
