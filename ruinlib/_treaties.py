"""Reinsurance treaties: rules that split each claim between the insurer and the reinsurer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._types import Array

_ROUNDING = 1e-12  # of a claim, by which a reader's rule may keep too much or too little
_PROBES = (0.0, 0.3, 1.0)  # retentions at which a reader's function is compared with our treaties
_FAR_PROBE = 1e9  # and one more for excess of loss, in case the function caps its retention


class Treaty(ABC):
    """A rule for the part of a claim that the insurer keeps. Subclass it to write your own.

    Define :meth:`retained`. The rule may bend or jump; a band that holds less than a thousandth of
    the claims beyond it can be overlooked. To have its retention optimised, pass the
    class, and let ``retentions`` give the range to search.

    Examples
    --------
    >>> class Coinsured(rl.Treaty):
    ...     "Excess of loss, in which the insurer keeps a fifth of the layer."
    ...     retentions = (0, np.inf)
    ...
    ...     def retained(self, claim):
    ...         return np.minimum(claim, 0.8 * self.retention + 0.2 * claim)
    >>> net = rl.CramerLundberg("expon()", premium=1.5).with_reinsurance(Coinsured(1), loading=0.7)
    >>> print(f"{net.premium:.4f}")
    0.9997
    """

    retentions: ClassVar[tuple[float, float]] = (0.0, np.inf)
    retention: float

    def __init__(self, retention: float = np.inf) -> None:
        self.retention = checks.number("retention", retention, *self.retentions, infinite=True)

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={checks.show(value)}" for name, value in vars(self).items())
        return f"{type(self).__name__}({fields})"

    @abstractmethod
    def retained(self, claim: Any) -> Any:
        """For an array of claims, the part :math:`h(x, b)` of each that the insurer pays."""


class Layer(NamedTuple):
    low: float
    high: float
    share: float  # that is paid, of the part of a claim between the two


def paid_in_layers(layers: list[Layer], claims: Array) -> Any:
    parts = [share * (np.clip(claims, low, high) - low) for low, high, share in layers]
    return np.sum(parts, axis=0)


class Layered(Treaty):
    """A continuous, piecewise linear rule."""

    @abstractmethod
    def _layers(self) -> list[tuple[float, float, float]]:
        """(from, to, share kept) for consecutive layers of a claim, from 0 to infinity."""

    def retained(self, claim: ArrayLike) -> Any:
        """The part of each claim that the insurer pays, :math:`h(x, b)`.

        Parameters
        ----------
        claim : array_like
            Gross claims.

        Returns
        -------
        float or ndarray
            With the shape of ``claim``.
        """
        return paid_in_layers(layers_of(self), checks.numbers("claim", claim, 0))


@dataclass(frozen=True)
class QuotaShare(Layered):
    """The insurer keeps a fixed share of every claim: :math:`h(x, b) = bx`.

    Parameters
    ----------
    retention : float
        The share :math:`b`, from 0 (cede everything) to 1 (no reinsurance).

    Examples
    --------
    >>> rl.QuotaShare(0.6).retained([1, 10])
    array([0.6, 6. ])
    """

    retentions = (0.0, 1.0)
    retention: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "retention", checks.number("retention", self.retention, 0, 1))

    def _layers(self) -> list[tuple[float, float, float]]:
        return [(0.0, np.inf, self.retention)]


@dataclass(frozen=True)
class ExcessOfLoss(Layered):
    r"""The reinsurer pays what a claim exceeds the retention by, up to a limit.

    .. math:: h(x, b) = x - \min\{(x - b)^+, \text{limit}\}

    A second treaty acts on what the first has left, so two in turn do not make a tower of layers.
    Of a claim of 8, 2 in excess of 3 and then 5 in excess of 5 leave 5, where a tower leaves 3.

    Parameters
    ----------
    retention : float
        The amount :math:`b`, from 0 to infinity (no reinsurance).
    limit : float
        The width of the reinsurer's layer. What lies above it falls back on the insurer.

    Examples
    --------
    >>> rl.ExcessOfLoss(2, limit=5).retained([1, 4, 10])
    array([1., 2., 5.])
    """

    retention: float
    limit: float = np.inf

    def __post_init__(self) -> None:
        for name in ("retention", "limit"):
            value = checks.number(name, getattr(self, name), 0, infinite=True)
            object.__setattr__(self, name, value)

    def _layers(self) -> list[tuple[float, float, float]]:
        top = self.retention + self.limit
        layers = [(0.0, self.retention, 1.0), (self.retention, top, 0.0), (top, np.inf, 1.0)]
        return [(low, high, share) for low, high, share in layers if high > low]


def is_layered(treaty: object) -> TypeGuard[Layered]:
    """A subclass that overrides `retained` is a reader's own rule."""
    return isinstance(treaty, Layered) and type(treaty).retained is Layered.retained


def layers_of(treaty: Layered) -> list[Layer]:
    return [Layer(*layer) for layer in treaty._layers()]


class OtherSide(Treaty):
    """The rule that keeps what a reader's own treaty cedes."""

    def __init__(self, treaty: Treaty) -> None:
        self._treaty = treaty

    def __repr__(self) -> str:
        return repr(self._treaty)

    def retained(self, claim: Any) -> Any:
        return claim - kept_by(self._treaty, claim)


def kept_by(treaty: Treaty, claims: Array) -> Array:
    """What a reader's rule keeps, once it is seen to make sense."""
    try:
        with np.errstate(all="ignore"):
            kept = np.asarray(treaty.retained(claims.copy()), dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"treaty {treaty!r} must take an array of claims in retained(), but: {error}"
        ) from None
    if kept.shape != claims.shape:
        raise ValueError(f"treaty {treaty!r} must give one amount for each claim in an array")
    bad = ~(np.abs(kept - claims / 2) <= claims * (0.5 + _ROUNDING))
    if bad.any():
        raise ValueError(
            f"treaty {treaty!r} must keep between nothing and the whole claim, "
            f"got {kept[bad][0]:g} of a claim of {claims[bad][0]:g}"
        )
    return np.clip(kept, 0, claims)


@dataclass(frozen=True)
class Family:
    """The treaties that differ only in their retention."""

    make: Callable[[float], Treaty]
    low: float
    high: float
    limit: float | None  # for excess of loss
    shares: bool  # for quota share

    @classmethod
    def of(cls, treaty: Any) -> "Family":
        """From a class of treaties, or a function from a retention to a treaty."""
        sample = None
        if not isinstance(treaty, Treaty) and callable(treaty):
            sample = treaty(float(np.clip(0.5, *getattr(treaty, "retentions", (0, 1)))))
        if not isinstance(sample, Treaty):
            raise ValueError(
                f"treaty must be a kind of treaty such as QuotaShare, got {checks.show(treaty)}"
            )
        low, high = checks.numbers("retentions", sample.retentions, 0, infinite=True)
        limit = getattr(sample, "limit", np.inf)
        plain = type(sample) in (QuotaShare, ExcessOfLoss)
        shares = plain and all(treaty(b) == QuotaShare(b) for b in _PROBES)
        layer = plain and not shares and type(sample) is ExcessOfLoss
        if layer and all(treaty(b) == ExcessOfLoss(b, limit) for b in (*_PROBES, _FAR_PROBE)):
            return cls(partial(ExcessOfLoss, limit=limit), low, high, limit, False)
        return cls(QuotaShare if shares else treaty, low, high, None, shares)

    def canonical(self, retention: float, largest: float) -> float:
        """Excess of loss above the largest claim is no reinsurance, and is given as infinite."""
        return np.inf if self.limit is not None and retention >= largest else retention

    def retention(self, t: float, scale: float) -> float:
        """Map [0, 1] onto all retentions."""
        width = self.high - self.low
        if t in (0, 1):
            return float(self.high if t else self.low)
        if self.shares:
            return float(self.low + t * width)
        if width == np.inf:
            return float(self.low + scale * t / (1 - t))
        # It may be a share or an amount, so half of t is spread evenly and half by the scale.
        ratio = scale / width
        linear = 1 + 2 * ratio - 2 * t
        root = np.sqrt(linear**2 + 8 * t * ratio)
        part = 4 * t * ratio / (linear + root) if linear > 0 else (root - linear) / 2
        return float(self.low + width * min(part, 1.0))
