"""Jasiulewicz's model: a surplus looked at once a period."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._claims import exponents
from ruinlib._claims.forms import claim_law
from ruinlib._claims.public import ClaimLaw, law_of
from ruinlib._claims.retained import reinsure
from ruinlib._models.discrete import chains
from ruinlib._models.discrete.markov_chain import MarkovChain
from ruinlib._models.discrete.process import RTOL, DiscreteProcess, as_chain, periods_in
from ruinlib._models.discrete.retentions import allowed_retentions
from ruinlib._models.discrete.simulation import DiscreteSimulator
from ruinlib._models.interface import Model, Simulator, process_of
from ruinlib._numerics.floats import MAX_EXPONENT
from ruinlib._numerics.meshes.refinement import Solution
from ruinlib._treaties import QuotaShare, Treaty
from ruinlib._types import Array


def _number_or_chain(name: str, value: object, above: float) -> MarkovChain | float:
    if isinstance(value, MarkovChain):
        checks.numbers(name, value.states, above, strict=True)
        return value
    if isinstance(value, list | tuple):
        raise ValueError(f"{name} must be a number or a MarkovChain, got {checks.show(value)}")
    return checks.number(name, value, above, strict=True)


@dataclass(frozen=True, eq=False, init=False)
class DiscreteModel(Model):
    """A surplus that earns interest, collects a premium and pays claims once a period.

    .. math:: U_n = U_{n-1}(1 + I_n) + C_n - Z_n

    Ruin is :math:`U_n < 0`. The claims are independent, and so are the two chains.

    Results have the axes (capital, interest state, premium state). The states are those of the
    period *before* the first, and a plain number has no axis.

    Parameters
    ----------
    claims
        The law of one period's total claims :math:`Z`, in any form that :func:`claim_law` takes.
    premium : float or MarkovChain
        The premium :math:`C` for a period.
    interest : float or MarkovChain
        The interest rate :math:`I` for a period, above -1.

    Notes
    -----
    ``rtol`` is 1e-6 unless you give it. A horizon is a whole number of periods, at most 10,000.
    Ultimate ruin needs interest rates of at least 0.

    Examples
    --------
    >>> interest = rl.MarkovChain([0.03, 0.05], [[0.4, 0.6], [0.3, 0.7]])
    >>> model = rl.DiscreteModel("expon()", premium=1.2, interest=interest)
    >>> print(f"{model.ruin_probability(1, horizon=5):.4f}")
    [0.2770 0.2766]
    """

    claims: ClaimLaw
    premium: MarkovChain | float
    interest: MarkovChain | float

    def __init__(
        self, claims: object, premium: MarkovChain | float, interest: MarkovChain | float = 0.0
    ) -> None:
        object.__setattr__(self, "claims", claim_law(claims))
        object.__setattr__(self, "premium", _number_or_chain("premium", premium, -np.inf))
        object.__setattr__(self, "interest", _number_or_chain("interest", interest, -1))

    def with_reinsurance(self, treaty: Treaty, loading: float) -> "DiscreteModel":
        r"""The model net of a treaty on each period's total claims.

        Every premium falls by :math:`(1 + \eta)\operatorname{E}(Z - h(Z, b))`, where :math:`\eta`
        is the reinsurer's ``loading``. It may become negative.

        Parameters
        ----------
        treaty : Treaty
            Such as ``QuotaShare(0.6)``.
        loading : float
            The reinsurer's loading :math:`\eta`.

        Returns
        -------
        DiscreteModel
            With the retained claims and the premiums that are left.

        Examples
        --------
        >>> model = rl.DiscreteModel("expon()", premium=1.5)
        >>> print(f"{model.with_reinsurance(rl.QuotaShare(0.6), loading=0.7).premium:.2f}")
        0.82
        """
        claims, cost = reinsure(law_of(self.claims), treaty, loading)
        if isinstance(self.premium, MarkovChain):
            chain = MarkovChain(self.premium.states - cost, self.premium.transition)
            return DiscreteModel(claims, chain, self.interest)
        return DiscreteModel(claims, self.premium - cost, self.interest)

    def net_profit(self) -> float:
        r"""The expected gain for a period in the long run, :math:`\operatorname{E}(C - Z)`.

        The net profit condition says that it is positive. Interest is not counted. If the long run
        depends on the premium's first state, this is the worst case.

        Examples
        --------
        >>> rl.DiscreteModel("expon()", premium=1.5).net_profit()
        0.5
        """
        return self._process.net_profit

    def allowed_retentions(
        self,
        capital: float,
        probability: float,
        *,
        loading: float,
        treaty: Callable[[float], Treaty] = QuotaShare,
        horizon: int | None = None,
        start: tuple[int, ...] | int | None = None,
        rtol: float | None = None,
    ) -> list[tuple[float, float]]:
        r"""The retentions that keep the ruin probability at or below ``probability``.

        Too little retention can fail as well as too much, because reinsurance costs premium.

        Parameters
        ----------
        capital, probability : float
            The initial surplus, and the target.
        loading : float
            The reinsurer's loading :math:`\eta`.
        treaty
            ``QuotaShare``, ``ExcessOfLoss``, or a function from a retention to a treaty such as
            ``lambda b: ExcessOfLoss(b, limit=10)``.
        horizon, rtol
            As for :meth:`ruin_probability`.
        start
            The index of the starting state along the state axes. By default the target must be
            met from every state.

        Returns
        -------
        list of tuple
            Intervals ``(lowest, highest)``; empty if no retention will do.

        Examples
        --------
        >>> model = rl.DiscreteModel("expon()", premium=1.5)
        >>> [(low, high)] = model.allowed_retentions(2, 0.01, loading=0.7, horizon=1)
        >>> print(f"{low:.3f} {high:.3f}")
        0.000 0.620
        """
        capital = checks.number("capital", capital, 0)
        cell: Any = ... if start is None else start
        try:
            np.empty(self._process.axes)[cell]
        except IndexError:
            raise ValueError(
                f"start must index states of shape {self._process.axes}, got {checks.show(start)}"
            ) from None

        def ruin(rule: Treaty, rtol: float) -> Solution:
            solve = process_of(self.with_reinsurance(rule, loading)).solver(horizon).solve
            solution = solve(np.array([capital]), rtol)
            value = solution.value.reshape(self._process.axes)[cell]
            error = solution.error.reshape(self._process.axes)[cell]
            return Solution(np.max(value), np.max(error), solution.curve)

        return allowed_retentions(
            ruin, treaty, law_of(self.claims), probability, checks.tolerance(rtol, RTOL)
        )

    def adjustment_coefficient(self) -> float:
        r"""The root :math:`R > 0` of :math:`\operatorname{E} e^{R(Z - C)} = 1`.

        For premiums that depend on each other, :math:`\operatorname{E} e^{-RC}` is replaced by
        the largest eigenvalue of the matrix :math:`\tilde p_{tk} e^{-R c_k}`. Where there is no
        root, a ``ValueError`` says why.

        Examples
        --------
        >>> model = rl.DiscreteModel("expon()", premium=1.5)
        >>> print(f"{model.adjustment_coefficient():.4f}")
        0.5828
        """
        return self._process.coefficient

    def lundberg_factor(self) -> float:
        r"""The factor :math:`\xi = \sup_x 1 / \operatorname{E}(e^{R(Z - x)} \mid Z > x)`.

        Examples
        --------
        >>> model = rl.DiscreteModel("expon()", premium=1.5)
        >>> print(f"{model.lundberg_factor():.4f}")
        0.4172
        """
        # A negative premium also asks for the tail at negative levels.
        negative = bool(self._process.walk.premium.min() < 0)
        _, largest = exponents.overshoot_range(
            law_of(self.claims),
            self._process.coefficient,
            lambda _, growth: 1 / (1 + growth),
            negative,
        )
        return largest

    def lundberg_bound(self, capital: ArrayLike) -> Any:
        r"""An upper bound on ultimate ruin: :math:`\xi w_t \operatorname{E} e^{-Ru(1 + I_1)}`.

        For independent premiums :math:`w_t = 1` and this is Jasiulewicz's theorem 2. Otherwise
        :math:`w` is the eigenvector that goes with :meth:`adjustment_coefficient`, scaled so that
        its least entry is 1. Interest rates must be at least 0.

        Parameters
        ----------
        capital : array_like
            The initial surplus :math:`u`.

        Returns
        -------
        float or ndarray
            With the shape of ``capital``, and then the axes of the states.

        Examples
        --------
        >>> model = rl.DiscreteModel("expon()", premium=1.5)
        >>> print(f"{model.lundberg_bound(5):.4f}")
        0.0226
        """
        u = self._process.capitals(capital)
        interest = as_chain(self.interest)
        self._process.refuse_negative_interest("the bound")
        r = self._process.coefficient
        transition = as_chain(self.premium).transition
        if (transition == transition[0]).all():
            log_weights: Array = np.zeros((len(transition), 1))
        elif chains.is_irreducible(transition):
            log_weights = chains.log_perron_vector(self._process.tilted_premiums(r))[:, None]
        else:
            raise ValueError(f"the bound needs an irreducible premium chain, got {self.premium}")
        exponent = log_weights - r * u[..., None, None] * (1 + interest.states)
        decay = np.exp(np.minimum(exponent, MAX_EXPONENT)) @ interest.transition.T
        bound = self.lundberg_factor() * decay.mT
        return bound.reshape(u.shape + self._process.axes)[()]

    def asymptotic(self, capital: ArrayLike, horizon: int | None = None) -> Any:
        r"""What the ruin probability tends to for large capital, when the claims' tail is a power.

        Within a horizon it is :math:`A_n \Pr(Z > u)`, Jasiulewicz's theorem 3, and for ever the
        limit of that. For ever and without interest, :math:`A_n` has no limit and the asymptote
        is :math:`\operatorname{E}(Z - u)^+ / \operatorname{E}(C - Z)`.

        Parameters
        ----------
        capital : array_like
            The initial surplus :math:`u`.
        horizon : int, optional
            The number of periods. By default there is no end.

        Returns
        -------
        float or ndarray
            With the shape of ``capital``, and then the axes of the states.

        Examples
        --------
        >>> model = rl.DiscreteModel("lomax(2)", premium=1.5, interest=0.05)
        >>> print(f"{model.asymptotic(100, horizon=5):.2e}")
        3.69e-04
        """
        u = self._process.capitals(capital)
        periods = periods_in(horizon)
        walk = self._process.walk
        discount = walk.transition * walk.growth ** -self.claims.tail_index()
        tail = self.claims.sf(u)
        if periods is not None:
            factor = np.zeros(walk.states)
            for _ in range(periods):
                factor = discount @ (1 + factor)
        else:
            self._process.refuse_negative_interest("ruin for ever")
            if np.isnan(walk.drifts).all():  # every closed class earns interest
                factor = np.linalg.solve(np.eye(walk.states) - discount, discount.sum(axis=1))
            elif (walk.growth == 1).all() and (walk.drifts > 0).all():
                factor = walk.absorption @ (1 / walk.drifts)
                tail = self.claims.stop_loss(u)
            else:
                raise ValueError(
                    "for ever, the asymptote needs interest to be earned in the long run, or no "
                    f"interest at all and a net profit; got interest {self.interest} "
                    f"and a net profit of {self.net_profit():g}"
                )
        return np.multiply.outer(tail, factor).reshape(u.shape + self._process.axes)[()]

    @cached_property
    def _process(self) -> DiscreteProcess:
        return DiscreteProcess(law_of(self.claims), self.premium, self.interest)

    def _simulator(self) -> Simulator:
        return DiscreteSimulator(self._process)
