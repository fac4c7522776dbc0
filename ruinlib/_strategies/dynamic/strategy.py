"""The best retention and invested amount, as functions of the surplus."""

from typing import Any

from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._estimate import Estimate
from ruinlib._models import answers
from ruinlib._models.interface import Model, process_of
from ruinlib._stock import Stock
from ruinlib._strategies.dynamic.policy import Policy
from ruinlib._strategies.problems import Problem, check_controls

RTOL_ONE_RISK = 1e-4
RTOL_SEVERAL = 1e-3  # their boxes multiply, so each further digit costs far more


class OptimalStrategy:
    """What :func:`optimal_strategy` returns. The equation is solved as far as you ask.

    Attributes
    ----------
    model
        The model before reinsurance and investment.
    """

    def __init__(self, problem: Problem, rtol: float) -> None:
        self._problem = problem
        self._policy = Policy(problem, rtol)

    @property
    def model(self) -> Any:
        return self._problem.model

    def __repr__(self) -> str:
        controls = [type(f.make(f.low)).__name__ for f in self._problem.families if f]
        if self._problem.stock:
            controls.append(repr(self._problem.stock))
        return f"<the best use of {' and '.join(controls)} for {self.model!r}>"

    def ruin_probability(self, capital: ArrayLike, rtol: float | None = None) -> Estimate:
        """The least probability of ever being ruined.

        Parameters
        ----------
        capital : array_like
            The initial surplus :math:`u`.
        rtol : float, optional
            By default that given to :func:`optimal_strategy`.

        Returns
        -------
        Estimate
            With the shape of ``capital``.

        Examples
        --------
        >>> model = rl.CramerLundberg("expon()", premium=1.5)
        >>> plan = rl.optimal_strategy(model, rl.QuotaShare, loading=0.7)
        >>> print(f"{plan.ruin_probability(5):.3f}")
        0.067
        """
        return answers.estimate(self._policy.solver, self._policy.capitals(capital), rtol)

    def required_capital(self, probability: ArrayLike, rtol: float | None = None) -> Any:
        """The least capital whose ruin probability is at most ``probability``.

        Parameters
        ----------
        probability : array_like
            The target.
        rtol : float, optional
            By default that given to :func:`optimal_strategy`.

        Returns
        -------
        float or ndarray
            With the shape of ``probability``.

        Examples
        --------
        >>> model = rl.CramerLundberg("expon()", premium=1.5)
        >>> plan = rl.optimal_strategy(model, rl.QuotaShare, loading=0.7)
        >>> print(f"{plan.required_capital(0.005):.1f}")
        10.6
        """
        return answers.least_capital(self._policy.solver, probability, rtol, self._problem.scale)

    def retention(self, capital: ArrayLike) -> Any:
        """The best retention at each surplus; with several risks, along a last axis.

        It is infinite where excess of loss is not bought, and NaN for a risk without a treaty.
        Near a jump or a corner of the plan, the equation is solved more finely for up to a
        second. For one risk that places it to within a few thousandths of a typical claim.

        Parameters
        ----------
        capital : array_like
            The current surplus.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> model = rl.CramerLundberg("expon()", premium=1.5)
        >>> plan = rl.optimal_strategy(model, rl.QuotaShare, loading=0.7)
        >>> plan.retention([1, 10]).round(2)
        array([1. , 0.5])
        """
        u = self._policy.capitals(capital)
        if not self._problem.kinds.any():
            raise ValueError("there is no retention, as the strategy was given no treaty")
        b = self._policy.retentions(u)
        return b if process_of(self.model).several else b[..., 0][()]

    def amount(self, capital: ArrayLike) -> Any:
        """The best amount in the stock at each surplus; 0 without a stock.

        Below a tenth of a typical claim it depends on the density of the smallest claims, which
        may be unbounded, as for ``gamma(0.5)``. That is resolved for one risk, until a treaty is
        bought or an atom is met. Otherwise such a density leaves the amount rough there, and you
        get an :class:`AccuracyWarning`.

        Parameters
        ----------
        capital : array_like
            The current surplus.

        Returns
        -------
        float or ndarray
            With the shape of ``capital``.

        Examples
        --------
        >>> model = rl.CramerLundberg("expon()", premium=1.5)
        >>> plan = rl.optimal_strategy(model, stock=rl.Stock(0.04, 0.2))
        >>> plan.amount([0, 10]).round(1)
        array([0. , 2.8])
        """
        return self._policy.amounts(self._policy.capitals(capital))


def policy_of(strategy: OptimalStrategy) -> Policy:
    return strategy._policy


def optimal_strategy(
    model: Model,
    treaty: Any = None,
    loading: Any = None,
    stock: Stock | None = None,
    *,
    rtol: float | None = None,
) -> OptimalStrategy:
    """The retention and the invested amount, for each surplus, that make ruin least likely.

    It solves the Hamilton–Jacobi–Bellman equation, for any claim law.

    Parameters
    ----------
    model : CramerLundberg or MultiRiskModel
    treaty, loading, stock
        As for :func:`best_constant_strategy`. For several risks, give a list of treaties and of
        loadings, or one for all; ``None`` leaves a risk without a treaty.
    rtol : float, optional
        1e-4 for one risk and 1e-3 for several, unless you give it.

    Returns
    -------
    OptimalStrategy
        Nothing is solved until you ask it for a probability or a control.

    Examples
    --------
    >>> model = rl.CramerLundberg("expon()", premium=1.5)
    >>> plan = rl.optimal_strategy(model, treaty=rl.QuotaShare, loading=0.7)
    >>> print(f"{plan.ruin_probability(10):.5f}", plan.retention([1, 10]).round(2))
    0.00664 [1.  0.5]
    """
    stock = check_controls(treaty, loading, stock)
    if not isinstance(model, Model) or process_of(model).poisson is None:
        raise ValueError(
            f"model must be a CramerLundberg or a MultiRiskModel, got {checks.show(model)}"
        )
    rtol = checks.tolerance(rtol, RTOL_SEVERAL if process_of(model).several else RTOL_ONE_RISK)
    return OptimalStrategy(Problem.checked(model, treaty, loading, stock), rtol)
