"""Muromskaya's model: one event causes losses under several risks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._claims.joint import JointLaw, joint_law
from ruinlib._claims.law import Law
from ruinlib._claims.retained import reinsure
from ruinlib._models.arguments import for_each_risk, premium_rate
from ruinlib._models.classical.model import CramerLundberg
from ruinlib._models.interface import Model, Simulator, simulator_of
from ruinlib._models.several.process import MultiRiskProcess
from ruinlib._numerics.measures.lattices import TIE
from ruinlib._numerics.paths.quantiles import points_with_tail
from ruinlib._stock import Stock, invested
from ruinlib._treaties import Treaty, kept_by

_PROBED_TAILS = np.geomspace(1, 1e-6, 10_000)  # the claims at which a treaty is checked to rise


def _require_rising(treaty: Treaty, law: Law) -> None:
    """Only a treaty that keeps the claims in their order leaves their copula as it is."""
    claims = points_with_tail(law.measure, _PROBED_TAILS)
    if (np.diff(kept_by(treaty, claims)) < -TIE * claims[1:]).any():
        raise ValueError(f"treaty {treaty!r} must not fall as the claim rises, with a copula")


@dataclass(frozen=True, eq=False, init=False)
class MultiRiskModel(Model):
    r"""The classical model in which each event causes :math:`k \ge 2` losses at once.

    .. math:: U_t = u + ct - \sum_{n=1}^{N_t} \sum_{j=1}^k X_{nj} + \sigma W_t

    Each risk can have its own treaty; see :func:`optimal_strategy`.

    Parameters
    ----------
    claims
        A list of laws, one for each risk; or observed losses, as an array with a row for each
        event and a column for each risk. They may hold zeros. A list of lists of numbers is such an
        array.
    intensity, premium, diffusion : float
        As in :class:`CramerLundberg`, for all risks together.
    loading : float or list of float
        In place of ``premium``: one loading, or one for each risk.
    copula : optional
        One of ``statsmodels.distributions.copula``, to join a list of laws. By default they are
        independent.

    Notes
    -----
    ``rtol`` is 1e-3 unless you give it. A horizon may hold up to 1e8 expected events.

    Examples
    --------
    >>> model = rl.MultiRiskModel(["expon()", "expon(scale=2)"], intensity=1, loading=0.5)
    >>> print(f"{model.ruin_probability([0, 10]):.3f}")
    [0.667 0.158]
    """

    claims: JointLaw
    intensity: float
    premium: float
    diffusion: float

    def __init__(
        self,
        claims: object,
        intensity: float = 1.0,
        premium: float | None = None,
        diffusion: float = 0.0,
        *,
        loading: float | Sequence[float] | None = None,
        copula: Any = None,
    ) -> None:
        fields = vars(self)
        fields["claims"] = joint_law(claims, copula)
        fields["intensity"] = checks.number("intensity", intensity, 0, strict=True)
        fields["diffusion"] = checks.number("diffusion", diffusion, 0)
        if loading is None:
            fields["premium"] = premium_rate(premium, None, 0.0)
        else:
            laws = self.claims.margins
            loadings = for_each_risk("loading", loading, len(laws))
            fields["premium"] = sum(
                premium_rate(premium, each, self.intensity * law.mean())
                for each, law in zip(loadings, laws, strict=True)
            )

    def with_reinsurance(
        self, treaty: Treaty | Sequence[Treaty | None], loading: float | Sequence[float]
    ) -> "MultiRiskModel":
        """The model net of a treaty on each risk.

        Parameters
        ----------
        treaty : Treaty or list
            One for all risks, or one for each. ``None`` leaves a risk without a treaty.
        loading : float or list
            The reinsurer's loading, likewise.

        Returns
        -------
        MultiRiskModel

        Examples
        --------
        >>> model = rl.MultiRiskModel([[1, 0], [0, 3], [1, 4]], premium=4.5)
        >>> print(f"{model.with_reinsurance([None, rl.ExcessOfLoss(2)], loading=0.7).premium:.2f}")
        2.80
        """
        joint = self.claims
        premium = self.premium
        laws = list(joint.margins)
        rows = None if joint.rows is None else joint.rows.copy()
        loadings = for_each_risk("loading", loading, len(laws))
        for j, rule in enumerate(for_each_risk("treaty", treaty, len(laws))):
            if rule is None:
                continue
            laws[j], cost = reinsure(joint.margins[j], rule, loadings[j])
            premium -= self.intensity * cost
            if rows is not None:
                rows[:, j] = kept_by(rule, rows[:, j])
            elif joint.copula is not None:
                _require_rising(rule, joint.margins[j])
        net = JointLaw(tuple(laws), joint.copula, rows)
        return MultiRiskModel(net, self.intensity, premium, self.diffusion)

    def with_investment(self, stock: Stock, amount: float) -> "MultiRiskModel":
        """The model with a constant amount held in a stock.

        Parameters
        ----------
        stock : Stock
            The risky asset.
        amount : float
            The money :math:`K` held in it; negative for a short position.

        Returns
        -------
        MultiRiskModel

        Examples
        --------
        >>> model = rl.MultiRiskModel([[1, 0], [0, 3], [1, 4]], premium=4.5)
        >>> print(model.with_investment(rl.Stock(0.04, 0.2), amount=5).diffusion)
        1.0
        """
        premium, diffusion = invested(self.premium, self.diffusion, stock, amount)
        return MultiRiskModel(self.claims, self.intensity, premium, diffusion)

    def total(self) -> CramerLundberg:
        """The classical model whose claim is the sum over the risks, for a treaty on the total.

        It is exact for observed losses. Otherwise its claim law comes from a grid, whose effect
        :meth:`ruin_probability` counts in its error and the classical model does not.

        Examples
        --------
        >>> model = rl.MultiRiskModel([[1, 0], [0, 3], [1, 4]], premium=4.5)
        >>> model.total().claims
        [1.0, 3.0, 5.0]
        """
        return self._process.totals[0]

    def net_profit(self) -> float:
        """The expected gain in a unit of time.

        Examples
        --------
        >>> model = rl.MultiRiskModel([[1, 0], [0, 3], [1, 4]], premium=4.5)
        >>> print(f"{model.net_profit():.2f}")
        1.50
        """
        return self._process.net_profit

    def adjustment_coefficient(self) -> float:
        """The adjustment coefficient of the sum of the risks.

        Raises
        ------
        ValueError
            If there is no such root; the message says why.

        Examples
        --------
        >>> model = rl.MultiRiskModel([[1, 0], [0, 3], [1, 4]], premium=4.5)
        >>> print(f"{model.adjustment_coefficient():.4f}")
        0.1903
        """
        return self._process.coefficient()

    def lundberg_bound(self, capital: ArrayLike) -> Any:
        """Lundberg's upper bound on ultimate ruin.

        Parameters
        ----------
        capital : array_like
            The initial surplus :math:`u`.

        Returns
        -------
        float or ndarray
            With the shape of ``capital``.

        Examples
        --------
        >>> model = rl.MultiRiskModel([[1, 0], [0, 3], [1, 4]], premium=4.5)
        >>> print(f"{model.lundberg_bound(10):.4f}")
        0.1491
        """
        return np.exp(-self.adjustment_coefficient() * self._process.capitals(capital))

    @cached_property
    def _process(self) -> MultiRiskProcess:
        return MultiRiskProcess(self.claims, self.intensity, self.premium, self.diffusion)

    def _simulator(self) -> Simulator:
        return simulator_of(self.total())
