"""What is left of a claim after reinsurance, as a claim law of its own."""

from functools import cached_property

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims import tails
from ruinlib._claims.law import Law, Phases
from ruinlib._claims.transformed import transformed
from ruinlib._numerics.measures.measure import Measure
from ruinlib._treaties import Layered, QuotaShare, Treaty, is_layered, layers_of
from ruinlib._types import Array


def reinsure(claims: Law, treaty: object, loading: object) -> tuple[Law, float]:
    """The retained claim, and the reinsurer's price for one claim: (1 + η) E(X − h(X))."""
    if not isinstance(treaty, Treaty):
        raise ValueError(
            "treaty must be a treaty such as QuotaShare(0.6) or ExcessOfLoss(2), "
            f"got {checks.show(treaty)}"
        )
    price = 1 + checks.number("loading", loading, -1)
    if not is_layered(treaty):
        if claims.mean() == np.inf:
            raise ValueError(
                f"treaty {treaty!r} cannot be priced, as claims {claims!r} have an infinite mean; "
                "use an excess-of-loss treaty with a limit"
            )
        kept = transformed(claims, treaty)
        return kept, price * max(claims.mean() - kept.mean(), 0.0)
    ceding = [
        (1 - share) * _layer_mean(claims, low, high)
        for low, high, share in layers_of(treaty)
        if share < 1
    ]
    if not ceding:
        return claims, 0.0
    ceded = sum(ceding)
    if ceded == np.inf:
        raise ValueError(
            f"treaty {treaty} has no finite price, as claims {claims!r} have an infinite mean; "
            "use an excess-of-loss treaty with a limit"
        )
    kind = Share if isinstance(treaty, QuotaShare) and treaty.retention else Retained
    return kind(claims, treaty), price * ceded


def _layer_mean(claims: Law, low: float, high: float) -> float:
    if high == np.inf:
        return float(claims.stop_loss(low)) if low else claims.mean()
    return claims.measure.integrated.above(low).below(high).mass


class Retained(Law):
    def __init__(self, claims: Law, treaty: Layered) -> None:
        self._gross, self._treaty = claims, treaty
        self._top_share = layers_of(treaty)[-1][2]

    @property
    def _bounds(self) -> Array:
        return np.array([low for low, _, _ in layers_of(self._treaty)])

    def __repr__(self) -> str:
        return f"<{self._gross!r} after {self._treaty}>"

    def support(self) -> tuple[float, float]:
        low, high = self._gross.support()
        if high < np.inf or self._top_share == 0:
            high = self._treaty.retained(high if high < np.inf else self._bounds[-1])
        return float(self._treaty.retained(low)), float(high)

    @cached_property
    def tail_type(self) -> tails.Tail:
        return self._gross.tail_type.scaled(self._top_share) if self._top_share else tails.THIN

    def tabulate(self) -> Measure:
        gross = self._gross.measure.cut_at(self._bounds)
        images = self._treaty.retained(gross.edges)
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
        return self._treaty.retained(x), log_weights

    def corners(self) -> Array:
        corners = np.append(self._gross.corners(), self._bounds)
        return self._treaty.retained(corners[np.isfinite(corners)])

    def table_errors(self) -> tuple[Array, Array]:
        return self._gross.table_errors()

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self._treaty.retained(self._gross.draw(count, rng))


class Share(Retained):
    """A positive quota share is only a change of scale, so the gross law's work is reused."""

    def mean(self) -> float:
        return self._top_share * self._gross.mean()

    @cached_property
    def scale(self) -> float:
        return self._top_share * self._gross.scale

    def log_mgf(self, r: float) -> float:
        return self._gross.log_mgf(self._top_share * r)

    def phases(self) -> Phases | None:
        phases = self._gross.phases()
        return None if phases is None else (phases[0], phases[1] / self._top_share)
