"""The Cramér–Lundberg model, with or without a diffusion."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._claims.forms import claim_law
from ruinlib._claims.public import ClaimLaw, law_of
from ruinlib._claims.retained import reinsure
from ruinlib._estimate import Bounds
from ruinlib._models.arguments import premium_rate
from ruinlib._models.classical import formulas
from ruinlib._models.classical.process import ClassicalProcess
from ruinlib._models.classical.simulation import ClassicalSimulator
from ruinlib._models.interface import Model, Simulator
from ruinlib._numerics.roots import NEAR_POLE
from ruinlib._stock import Stock, invested
from ruinlib._treaties import Treaty

MAX_STEPS = 100_000  # of the guaranteed bounds' grid
TABLE_ERROR = 1e-10  # relative, of the claims' table; a thin margin magnifies it


@dataclass(frozen=True, eq=False, init=False)
class CramerLundberg(Model):
    r"""Premium flows in at a constant rate, and claims arrive as a Poisson process.

    .. math:: U_t = u + ct - \sum_{i=1}^{N_t} X_i + \sigma W_t

    Ruin is :math:`U_t < 0` at some moment.

    Parameters
    ----------
    claims
        The law of one claim :math:`X`, in any form that :func:`claim_law` takes.
    intensity : float
        The expected number of claims :math:`\lambda` in a unit of time.
    premium : float
        The premium :math:`c` for a unit of time.
    diffusion : float
        The volatility :math:`\sigma` of a Brownian motion that is added to the surplus.
    loading : float
        In place of ``premium``: the :math:`\theta` in :math:`c = (1 + \theta) \lambda \mu`.

    Notes
    -----
    ``rtol`` is 1e-6 for ever and 1e-5 within a horizon, unless you give it. A horizon may hold up
    to 1e8 expected claims.

    Examples
    --------
    >>> model = rl.CramerLundberg("lomax(2)", intensity=1, loading=0.1)
    >>> print(f"{model.ruin_probability([10, 100, 1000]):.6f}")
    [0.627128 0.164859 0.011344]
    """

    claims: ClaimLaw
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
        loading: float | None = None,
    ) -> None:
        fields = vars(self)
        fields["claims"] = claim_law(claims)
        fields["intensity"] = checks.number("intensity", intensity, 0)
        fields["diffusion"] = checks.number("diffusion", diffusion, 0)
        expected = 0.0
        if loading is not None and self.intensity:
            expected = self.intensity * self.claims.mean()
        fields["premium"] = premium_rate(premium, loading, expected)

    def with_reinsurance(self, treaty: Treaty, loading: float) -> "CramerLundberg":
        r"""The model net of a treaty on each claim.

        The premium falls by :math:`(1 + \eta) \lambda \operatorname{E}(X - h(X, b))`, where
        :math:`\eta` is the reinsurer's ``loading``. The diffusion is not reinsured.

        Parameters
        ----------
        treaty : Treaty
            Such as ``QuotaShare(0.6)``.
        loading : float
            The reinsurer's loading :math:`\eta`.

        Returns
        -------
        CramerLundberg
            With the retained claims and the premium that is left.

        Examples
        --------
        >>> model = rl.CramerLundberg("expon()", premium=1.5)
        >>> print(f"{model.with_reinsurance(rl.QuotaShare(0.6), loading=0.7).premium:.2f}")
        0.82
        """
        claims, cost = reinsure(law_of(self.claims), treaty, loading)
        premium = self.premium - self.intensity * cost
        return CramerLundberg(claims, self.intensity, premium, self.diffusion)

    def with_investment(self, stock: Stock, amount: float) -> "CramerLundberg":
        r"""The model with a constant amount :math:`K` held in a stock, whatever the surplus.

        The premium rises by :math:`aK` and the diffusion's variance by :math:`\nu^2 K^2`. The
        stock is independent of any diffusion that the model already has.

        Parameters
        ----------
        stock : Stock
            The risky asset.
        amount : float
            The money :math:`K` held in it; negative for a short position.

        Returns
        -------
        CramerLundberg

        Examples
        --------
        >>> model = rl.CramerLundberg("expon()", premium=1.5)
        >>> invested = model.with_investment(rl.Stock(0.04, 0.2), amount=5)
        >>> print(invested.premium, invested.diffusion)
        1.7 1.0
        """
        premium, diffusion = invested(self.premium, self.diffusion, stock, amount)
        return CramerLundberg(self.claims, self.intensity, premium, diffusion)

    def net_profit(self) -> float:
        r"""The expected gain in a unit of time, :math:`c - \lambda \mu`.

        Examples
        --------
        >>> rl.CramerLundberg("expon()", premium=1.5).net_profit()
        0.5
        """
        return self._process.net_profit

    def guaranteed_bounds(self, capital: ArrayLike, steps: int = 4096) -> Bounds:
        """Bounds on ultimate ruin that rest on a proof, not on an estimate of the error.

        Every record loss is rounded down, and then up, to a multiple of about ``capital / steps``.
        The gap shrinks like ``1 / steps``, and the work grows like ``steps**2``.

        Parameters
        ----------
        capital : array_like
            The initial surplus :math:`u`.
        steps : int
            Of the grid, at most 100,000.

        Returns
        -------
        Bounds
            Each with the shape of ``capital``.

        Examples
        --------
        >>> lower, upper = rl.CramerLundberg("lomax(2)", loading=0.1).guaranteed_bounds(10)
        >>> print(f"{lower:.4f} {upper:.4f}")
        0.6270 0.6272
        """
        process = self._process
        u = process.capitals(capital)
        steps = checks.whole_number("steps", steps, 1, MAX_STEPS)
        if process.certain or not process.expected_claims:
            exact = self.ruin_probability(u).value
            return Bounds(exact, exact)
        lower, upper = formulas.rounded_ladders(process.ladder, process.creep, u.ravel(), steps)
        slack = min(TABLE_ERROR * self.premium / self.net_profit(), 1.0)
        return Bounds(
            (lower * (1 - slack)).reshape(u.shape)[()],
            np.minimum(upper * (1 + slack), 1.0).reshape(u.shape)[()],
        )

    def adjustment_coefficient(self) -> float:
        r"""The root :math:`R > 0` of :math:`\lambda (M(R) - 1) + \sigma^2 R^2 / 2 = cR`.

        :math:`M` is the claims' moment generating function.

        Raises
        ------
        ValueError
            If there is no such root; the message says why.

        Examples
        --------
        >>> model = rl.CramerLundberg("expon()", premium=1.5)
        >>> print(f"{model.adjustment_coefficient():.4f}")
        0.3333
        """
        return self._process.coefficient

    def lundberg_bound(self, capital: ArrayLike) -> Any:
        """Lundberg's upper bound on ultimate ruin, :math:`e^{-Ru}`.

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
        >>> model = rl.CramerLundberg("expon()", premium=1.5)
        >>> print(f"{model.lundberg_bound(10):.4f}")
        0.0357
        """
        return np.exp(-self._process.coefficient * self._process.capitals(capital))

    def lundberg_factors(self) -> Bounds:
        r"""The constants in :math:`C_- e^{-Ru} \le \psi(u) \le C_+ e^{-Ru}`.

        Returns
        -------
        Bounds
            :math:`C_-` and :math:`C_+`.

        Examples
        --------
        >>> lower, upper = rl.CramerLundberg("gamma(2)", premium=3).lundberg_factors()
        >>> print(f"{lower:.4f} {upper:.4f}")
        0.6667 0.7676
        """
        return self._process.factors

    def asymptotic(self, capital: ArrayLike) -> Any:
        r"""What ultimate ruin tends to for large capital.

        For a light tail this is Cramér and Lundberg's :math:`Ce^{-Ru}`. For a subexponential one
        it is :math:`\lambda \operatorname{E}(X - u)^+ / (c - \lambda \mu)`. It is not a bound,
        and may exceed 1 at small capital.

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
        >>> model = rl.CramerLundberg("lomax(2)", loading=0.1)
        >>> print(f"{model.asymptotic(1000):.4f}")
        0.0100
        """
        process = self._process
        claims = law_of(self.claims)
        u = process.capitals(capital)
        if process.certain:
            return np.ones_like(u)[()]
        if process.expected_claims and claims.tail_type.kind == "heavy":
            return self.intensity * claims.stop_loss(u) / self.net_profit()
        r = process.coefficient
        if process.expected_claims and r >= claims.tail_type.abscissa * NEAR_POLE:
            raise ValueError(
                "the asymptote cannot be computed: the adjustment coefficient is within 1e-10 "
                f"of {r:.6g}, where E exp(rX) of claims {claims!r} becomes infinite"
            )
        return self.net_profit() / process.mean_loss_under(r) * np.exp(-r * u)

    @cached_property
    def _process(self) -> ClassicalProcess:
        return ClassicalProcess(law_of(self.claims), self.intensity, self.premium, self.diffusion)

    def _simulator(self) -> Simulator:
        return ClassicalSimulator(self._process)
