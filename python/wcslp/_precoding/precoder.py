"""The public precoder."""

import inspect
import warnings
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from .. import _checks
from .._simd import multiply
from .._symbols.constellations import Constellation
from .iterative import IterativeOptions
from .limited import UNPROVEN
from .methods import USES_BETA
from .reception import distort, reception
from .settings import AUTO, Settings
from .worst_case import WorstCase

_AS_THEY_ARE = frozenset(map(np.dtype, ("u1", "u2", "u4", "u8", "i4", "i8")))  # for the kernel


def _setting(name: str, text: str) -> Any:
    def change(precoder: "Precoder", value: Any) -> None:
        precoder.configure(**{name: value})

    return property(lambda precoder: precoder.settings[name], change, doc=text)


def _fixed(name: str, text: str) -> Any:
    def refuse(precoder: "Precoder", value: Any) -> None:
        raise AttributeError(f"{name} cannot be changed; make a new Precoder")

    return property(lambda precoder: precoder.settings.get(name), refuse, doc=text)


class Precoder:
    """Symbol-level precoding for r = H (G u + w) + z, with ‖w‖ ≤ ε.

    "wc-slp" gives the exact minimiser, over u and t ≥ 0, of

        max over w of  ‖G u + w‖² + β ‖H (G u + w) − Φ(t)‖²,

    where Φ(t) ranges over the users' constructive-interference regions. That u does not depend
    on ε. H is used at the scale given, and a fixed β competes with HHᴴ: normalise measured
    channels, or leave β to "auto".

    The arguments can be read back as attributes. Assigning to one acts as `configure` does.

    Args:
        h: the channel, shape (users, antennas), with no conjugate; users ≤ antennas. Or a stack
            of them, shape (channels, users, antennas), such as the tones of an OFDM symbol.
        constellation: anything that `wcslp.constellation` takes, or a list with one per user.
        method: one of `wcslp.METHODS`, or with one bit the baseline "squid".
        snr_db: the target SNR γ in dB, for all users or for each. With `peak`, "auto" is the one
            with the least BER on each channel.
        noise_var: the noise variance σ², for all users or for each. User i aims at σᵢ√γᵢ sᵢ.
        beta: the penalty β, up to `math.inf`, or "auto" for the least BER at the power spent,
            which makes "rzf" the MMSE precoder. "slp", "zf" and "guaranteed" ignore it.
        epsilon: the radius ε. Only "guaranteed" and "wc-slp-iterative" send a u that uses it.
        distortion: G, shape (antennas, antennas), or None for the identity.
        calibration: a `Calibration` or its file. It gives G, and ε where `epsilon` is 0.
        iterative: the options of "wc-slp-iterative".
        power: a budget for the mean ‖u‖² over equally likely symbols. All targets are scaled by
            one level to meet it, so `snr_db` sets only their ratios. A stack shares one level,
            and the mean is then over its channels too.
        distortion_var: for "auto", the variance of w on each antenna.
        estimation_error: for "auto", the variance of the error on each entry of `h`.
        threads: how many may share a call. The samples are the same to the bit.
        peak: the largest magnitude on any antenna. "wc-slp" takes it as a constraint, in place of
            the unknown w, and its cost is within 0.01 % of the optimum. "rzf" and "zf" clip.
        dac_bits: with `peak`, 1 to 8. I and Q each take 2ᵇ equally spaced values, with the
            corner at magnitude `peak`. The samples are then good, but not proven the best.
    """

    def __init__(
        self,
        h: Any,
        constellation: Any = "qpsk",
        method: str = "wc-slp",
        snr_db: Any = 10.0,
        noise_var: Any = 1.0,
        beta: float | str = 10.0,
        epsilon: float = 0.0,
        distortion: Any = None,
        *,
        calibration: Any = None,
        iterative: IterativeOptions | None = None,
        power: float | None = None,
        distortion_var: float = 0.0,
        estimation_error: float = 0.0,
        threads: int = 1,
        peak: float | None = None,
        dac_bits: int | None = None,
    ) -> None:
        channel = _copy_of(h)
        n_users, n_antennas = channel.shape[-2:]
        settings = Settings(
            n_users,
            n_antennas,
            constellation,
            method,
            snr_db,
            noise_var,
            beta,
            epsilon,
            distortion,
            calibration,
            iterative,
            power=power,
            distortion_var=distortion_var,
            estimation_error=estimation_error,
            threads=threads,
            peak=peak,
            dac_bits=dac_bits,
        )
        self._plan = settings.plan(channel)

    def __getstate__(self) -> dict[str, Any]:
        return {"h": self.channel, **self.settings}

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, tuple):  # from release 86a5478
            names = inspect.signature(Precoder).parameters
            state = {"h": state[1], **{k: v for k, v in vars(state[0]).items() if k in names}}
        Precoder.__init__(self, **state)

    def __repr__(self) -> str:
        s = self._plan.settings
        size = f"{s.n_users} users × {s.n_antennas} antennas"
        names = [c._name or f"{c.order} points" for c in s.alphabets.each]
        parts = [
            s.method,
            f"{len(self.channel)} channels of {size}" if self.channel.ndim == 3 else size,
        ]
        parts.append(_one_or_all(names))
        if s.power:
            parts.append(f"power={s.power:g}")
        if s.automatic_level:
            parts.append("snr_db=auto")
        elif not s.power or np.ptp(s.snr_db):
            parts.append("snr_db=" + _one_or_all([f"{value:g}" for value in s.snr_db]))
        if (s.noise_var != 1).any():
            parts.append("noise_var=" + _one_or_all([f"{value:g}" for value in s.noise_var]))
        if s.method in USES_BETA:
            parts.append(f"beta={self.beta:.4g}" + " (auto)" * (s.beta == AUTO))
        for name in "epsilon", "distortion_var", "estimation_error", "peak", "dac_bits":
            if value := getattr(s, name):
                parts.append(f"{name}={value:g}")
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
        self._plan = settings.plan(channel)

    def configure(self, **changes: Any) -> None:
        """Changes method, snr_db, noise_var, beta, epsilon, power, distortion_var,
        estimation_error, peak or dac_bits. After an error nothing changes."""
        self._plan = self._plan.settings.replace(**changes).plan(self._plan.channel)

    @property
    def settings(self) -> Mapping[str, Any]:
        """The arguments in force, such that `Precoder(h, **p.settings)` is like `p`."""
        return MappingProxyType(self._plan.settings.arguments())

    method = _setting("method", "The method's name.")
    peak = _setting("peak", "The largest magnitude on any antenna, or None.")
    dac_bits = _setting("dac_bits", "The bits of the DACs for I and for Q, or None.")
    noise_var = _setting("noise_var", "Each user's noise variance.")
    epsilon = _setting("epsilon", "The radius ε.")
    power = _setting("power", "The budget for the mean ‖u‖², or None.")
    distortion_var = _setting("distortion_var", "The stated variance of the distortion.")
    estimation_error = _setting("estimation_error", "The stated variance of the error in h.")
    distortion = _fixed("distortion", "G, or None.")
    iterative = _fixed("iterative", "The options of Algorithm 1.")
    threads = _fixed("threads", "How many threads may share a call.")
    calibration = _fixed("calibration", "None: a calibration becomes `distortion` and `epsilon`.")

    @property
    def beta(self) -> float:
        """β as a number. Under "auto", it is the one chosen for the present channel."""
        plan = self._plan
        return plan.beta if plan.settings.beta == AUTO else plan.settings.beta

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
        """The users' constellation, or a tuple with each user's if they differ."""
        return self._plan.settings.alphabets.public

    @property
    def matrix(self) -> np.ndarray:
        """The linear part, (..., antennas, users): u = matrix @ points at t = 0, as for pilots.

        Under a limit it is scaled to arrive with `gains`, and does not itself keep the limit.
        """
        return self._plan.precise_matrix()

    @property
    def gains(self) -> np.ndarray:
        """What each user must divide by before detection, shape (users,) or (channels, users).

        At small β it is below the user's target amplitude. Under a limit it is measured on a probe.
        """
        plan = self._plan
        linear = plan.precise_matrix()
        return reception(plan.channel, plan.settings.distortion, linear, plan.collinear)[0].real

    def worst_case(self, u: Any, symbols: Any) -> WorstCase:
        """The worst distortion w, with ‖w‖ ≤ ε, and the cost under it, for any samples `u`.

        The cost is ‖G u + w‖² + β ‖H (G u + w) − Φ‖², with the configured β whatever the method.
        Φ is the point of the symbols' regions nearest to H G u, which is Φ(t*) at the optimum.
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
        amplitudes = np.broadcast_to(s.amplitudes * plan.level, (axes[1], s.n_users))
        for index, spectrum in plan.spectra.items():
            x = distort(s.distortion, samples[:, index])
            received = multiply(spectrum.channel, x)
            targets = s.alphabets.targets(received, indices[:, index], amplitudes[index])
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
