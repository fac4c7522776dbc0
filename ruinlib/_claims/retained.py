"""Each side's part of a claim under a treaty, as a claim law of its own."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._claims import tails
from ruinlib._claims.law import Law, Phases
from ruinlib._claims.transformed import transformed
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.measures.measure import Measure
from ruinlib._treaties import Layer, OtherSide, Treaty, is_layered, layers_of, paid_in_layers
from ruinlib._types import Array


def retained(claims: Law, treaty: object) -> Law:
    """The law of h(X), the part of a claim that the insurer keeps."""
    treaty = _checked(treaty)
    terms = f"after {treaty!r}"
    if not is_layered(treaty):
        return transformed(claims, treaty, _name(claims, terms))
    return _in_layers(claims, layers_of(treaty), terms)


def ceded(claims: Law, treaty: object) -> Law:
    """The law of X − h(X), the part that the reinsurer pays."""
    treaty = _checked(treaty)
    terms = f"ceded under {treaty!r}"
    if not is_layered(treaty):
        return transformed(claims, OtherSide(treaty), _name(claims, terms))
    layers = [Layer(low, high, 1 - share) for low, high, share in layers_of(treaty)]
    return _in_layers(claims, layers, terms)


def reinsure(claims: Law, treaty: object, loading: object) -> tuple[Law, float]:
    """The retained claim, and the reinsurer's price for one claim: (1 + η) E(X − h(X))."""
    treaty = _checked(treaty)
    price = 1 + checks.number("loading", loading, -1)
    if not is_layered(treaty):
        if claims.mean() == np.inf:
            raise ValueError(
                f"treaty {treaty!r} cannot be priced, as claims {claims!r} have an infinite mean; "
                "use an excess-of-loss treaty with a limit"
            )
        kept = retained(claims, treaty)
        return kept, price * max(claims.mean() - kept.mean(), 0.0)
    expected_recovery = sum(
        (1 - share) * _layer_mean(claims, low, high)
        for low, high, share in layers_of(treaty)
        if share < 1
    )
    if expected_recovery == np.inf:
        raise ValueError(
            f"treaty {treaty} has no finite price, as claims {claims!r} have an infinite mean; "
            "use an excess-of-loss treaty with a limit"
        )
    return retained(claims, treaty), price * expected_recovery


def _checked(treaty: object) -> Treaty:
    if not isinstance(treaty, Treaty):
        raise ValueError(
            "treaty must be a treaty such as QuotaShare(0.6) or ExcessOfLoss(2), "
            f"got {checks.show(treaty)}"
        )
    return treaty


def _name(claims: Law, terms: str) -> str:
    return f"<{claims!r} {terms}>"


def _layer_mean(claims: Law, low: float, high: float) -> float:
    if high == np.inf:
        return float(claims.stop_loss(low)) if low else claims.mean()
    return claims.measure.integrated.above(low).below(high).mass


def _in_layers(claims: Law, layers: list[Layer], terms: str) -> Law:
    if all(layer.share == 1 for layer in layers):
        return claims
    if len(layers) == 1 and layers[0].share > 0:
        return Share(claims, layers, terms)
    return Retained(claims, layers, terms)


class Retained(Law):
    """What one party pays of a claim, if it takes a share of each layer."""

    def __init__(self, claims: Law, layers: list[Layer], terms: str) -> None:
        self._gross = claims
        self._layers = layers
        self._terms = terms
        self._top_share = layers[-1].share

    def __repr__(self) -> str:
        return _name(self._gross, self._terms)

    @property
    def _bounds(self) -> Array:
        return np.array([layer.low for layer in self._layers])

    def _paid(self, claim: ArrayLike) -> Any:
        """A claim that passes the first layer that is paid only by rounding does not reach it."""
        x = np.asarray(claim, dtype=float)
        start = next((layer.low for layer in self._layers if layer.share), 0.0)
        return paid_in_layers(self._layers, np.where(x <= start * (1 + TIE), 0.0, x))

    def support(self) -> tuple[float, float]:
        low, high = self._gross.support()
        if high < np.inf or self._top_share == 0:
            high = self._paid(high if high < np.inf else self._bounds[-1])
        return float(self._paid(low)), float(high)

    def quantiles(self, q: Array) -> Array:
        return self._paid(self._gross.ppf(q))  # a larger claim never costs less

    @cached_property
    def tail_type(self) -> tails.Tail:
        return self._gross.tail_type.scaled(self._top_share) if self._top_share else tails.THIN

    def tabulate(self) -> Measure:
        gross = self._gross.measure.cut_at(self._bounds)
        images = self._paid(gross.edges)
        edges, index = np.unique(images, return_inverse=True)
        # A panel that the treaty flattens to a point becomes an atom there.
        flat = np.diff(images) == 0
        atoms = np.bincount(index[:-1], gross.atoms + flat * gross.panel_masses).astype(float)
        atoms = np.pad(atoms, (0, len(edges) - len(atoms)))
        stretch = np.diff(gross.edges)[~flat] / np.diff(images)[~flat]
        density = gross.density[~flat] * stretch[:, None]
        if self._top_share and atoms[-1] == 0:
            return Measure(
                edges, atoms[:-1], density, gross.beyond, self._top_share * gross.beyond_excess
            )
        atoms[-1] += gross.beyond
        density = np.vstack([density, np.zeros(density.shape[1])])
        return Measure(np.append(edges, 2 * edges[-1] or 1.0), atoms, density)

    def far_quadrature(self) -> tuple[Array, Array]:
        x, log_weights = self._gross.far
        return self._paid(x), log_weights

    def corners(self) -> Array:
        corners = np.append(self._gross.corners(), self._bounds)
        return self._paid(corners[np.isfinite(corners)])

    def table_errors(self) -> tuple[Array, Array]:
        return self._gross.table_errors()

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self._paid(self._gross.draw(count, rng))


class Share(Retained):
    """A positive quota share is only a change of scale, so the gross law's work is reused."""

    def mean(self) -> float:
        return self._top_share * self._gross.mean()

    def var(self) -> float:
        return self._top_share**2 * self._gross.var()

    @cached_property
    def scale(self) -> float:
        return self._top_share * self._gross.scale

    def log_mgf(self, r: float) -> float:
        return self._gross.log_mgf(self._top_share * r)

    def phases(self) -> Phases | None:
        phases = self._gross.phases()
        return None if phases is None else (phases[0], phases[1] / self._top_share)
