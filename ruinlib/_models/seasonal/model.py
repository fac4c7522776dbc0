"""The classical model with rates that repeat every period."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._claims.retained import reinsure
from ruinlib._estimate import Bounds, Estimate
from ruinlib._models import answers
from ruinlib._models.arguments import premium_rate
from ruinlib._models.classical.model import CramerLundberg
from ruinlib._models.interface import Model, Simulator
from ruinlib._models.seasonal import cycles
from ruinlib._models.seasonal.claims import SeasonalClaims, seasonal_claims
from ruinlib._models.seasonal.cycles import Cycle
from ruinlib._models.seasonal.process import SeasonalProcess
from ruinlib._models.seasonal.rates import as_cycle
from ruinlib._models.seasonal.simulation import SeasonalSimulator
from ruinlib._stock import Stock, as_stock
from ruinlib._treaties import Treaty

Rate = ArrayLike | Callable[[float], Any]

FLOOR_SHARE = 0.1  # of the least target: the probabilities below it need no digits of their own
# The constant of a light tail's asymptote is read where Lundberg's bound has fallen by the
# exponentials of these, and must agree between the two.
ASYMPTOTE_DECAYS = np.array([20, 30])
ASYMPTOTE_RTOL = 1e-3


@dataclass(frozen=True, eq=False, init=False)
class SeasonalModel(Model):
    r"""The classical model with an intensity, a premium and a claim law that follow the seasons.

    .. math:: dU_t = c_t\,dt - dS_t + \sigma_t\,dW_t

    Each rate is a number, a list of values for equal parts of the period (twelve for months), or a
    function of one time. A function may jump. It is read on ``[0, period)`` when the model is made,
    and repeated. The attributes ``intensity``, ``premium`` and ``diffusion`` are functions of time.

    Parameters
    ----------
    claims
        A law in any form that :func:`claim_law` takes, a list of laws, or a function from the time
        to a law.
    intensity, premium, diffusion
        The rates :math:`\lambda_t`, :math:`c_t` and :math:`\sigma_t`.
    period : float
        The length of a year, in the unit of time that the rates use.
    loading : float
        In place of ``premium``: a constant premium with this margin over the year's claims.

    Examples
    --------
    >>> stormy = [2, 2, 1, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 1, 1, 2]
    >>> model = rl.SeasonalModel("expon()", intensity=stormy, premium=1.5, period=12)
    >>> print(f"{model.ruin_probability(5, start=[3, 11]):.3f}")
    [0.067 0.295]
    """

    claims: SeasonalClaims
    intensity: Cycle
    premium: Cycle
    diffusion: Cycle
    period: float

    def __init__(
        self,
        claims: object,
        intensity: Rate = 1.0,
        premium: Rate | None = None,
        period: float = 12.0,
        diffusion: Rate = 0.0,
        *,
        loading: float | None = None,
    ) -> None:
        period = checks.number("period", period, 0, strict=True)
        fields = vars(self)
        fields["period"] = period
        fields["intensity"] = as_cycle("intensity", intensity, period, 0)
        fields["diffusion"] = as_cycle("diffusion", diffusion, period, 0)
        fields["claims"] = seasonal_claims(claims, period, self.intensity.jumps)
        if loading is not None or premium is None:
            means = np.array([law.mean() for law in self.claims.laws])
            rates = self.claims.intensities(self.intensity)
            premium = premium_rate(premium, loading, rates[rates > 0] @ means[rates > 0])
        fields["premium"] = as_cycle("premium", premium, period)

    def with_reinsurance(self, treaty: Treaty, loading: float) -> "SeasonalModel":
        r"""The model net of a treaty on each claim.

        The reinsurer is paid in step with the claims that it expects at each time.

        Parameters
        ----------
        treaty : Treaty
            Such as ``QuotaShare(0.6)``.
        loading : float
            The reinsurer's loading :math:`\eta`.

        Returns
        -------
        SeasonalModel

        Examples
        --------
        >>> model = rl.SeasonalModel("expon()", intensity=[1.5, 0.5], premium=1.5, period=2)
        >>> model.with_reinsurance(rl.QuotaShare(0.6), loading=0.5).premium([0, 1]).round(2)
        array([0.6, 1.2])
        """
        reinsured = [reinsure(law, treaty, loading) for law in self.claims.laws]
        laws, costs = zip(*reinsured, strict=True)
        premium = self._process.season.rate(-np.array(costs), 1.0, 0.0)
        claims = SeasonalClaims(laws, self.claims.schedule)
        return SeasonalModel(claims, self.intensity, premium, self.period, self.diffusion)

    def with_investment(self, stock: Stock, amount: Rate) -> "SeasonalModel":
        """The model with an amount :math:`K_t` held in a stock; it may follow the seasons too.

        Parameters
        ----------
        stock : Stock
            The risky asset.
        amount
            The money held in it, in any form that a rate may have.

        Returns
        -------
        SeasonalModel

        Examples
        --------
        >>> model = rl.SeasonalModel("expon()", intensity=[1.5, 0.5], premium=1.5, period=2)
        >>> model.with_investment(rl.Stock(0.04, 0.2), [0, 5]).diffusion([0, 1]).round(2)
        array([0., 1.])
        """
        stock = as_stock(stock)
        held = as_cycle("amount", amount, self.period)
        premium = cycles.combined(lambda c, k: c + stock.drift * k, self.premium, held)
        diffusion = cycles.combined(
            lambda s, k: np.hypot(s, stock.volatility * k), self.diffusion, held
        )
        return SeasonalModel(self.claims, self.intensity, premium, self.period, diffusion)

    def averaged(self) -> CramerLundberg:
        """The classical model with the same premium, claims and variance over a whole period.

        Examples
        --------
        >>> model = rl.SeasonalModel("expon()", intensity=[1.5, 0.5], premium=1.5, period=2)
        >>> model.averaged().intensity
        1.0
        """
        return self._process.averaged

    def net_profit(self) -> float:
        """The expected gain in a unit of time, averaged over the period.

        Examples
        --------
        >>> model = rl.SeasonalModel("expon()", intensity=[1.5, 0.5], premium=1.5, period=2)
        >>> model.net_profit()
        0.5
        """
        return self.averaged().net_profit()

    def ruin_probability(
        self,
        capital: ArrayLike,
        horizon: float | None = None,
        rtol: float | None = None,
        start: ArrayLike = 0.0,
    ) -> Estimate:
        """The probability of ruin within ``horizon`` of the time ``start``, or ever.

        Parameters
        ----------
        capital : array_like
            The initial surplus :math:`u`.
        horizon : float, optional
            A length of time. By default there is no end.
        rtol : float, optional
            The relative tolerance; 1e-4 unless you give it.
        start : array_like
            The time, or times, at which the surplus starts.

        Returns
        -------
        Estimate
            With the shape of ``capital``, and then that of ``start``.

        Examples
        --------
        >>> model = rl.SeasonalModel("expon()", intensity=[1.5, 0.5], premium=1.5, period=2)
        >>> print(f"{model.ruin_probability(2, horizon=1, start=[0, 1]):.3f}")
        [0.175 0.044]
        """
        process = self._process
        return answers.estimate(process.solver(horizon, start), process.capitals(capital), rtol)

    def required_capital(
        self,
        probability: ArrayLike,
        horizon: float | None = None,
        rtol: float | None = None,
        start: ArrayLike = 0.0,
    ) -> Any:
        """The least capital whose ruin probability is at most ``probability``.

        Parameters
        ----------
        probability : array_like
            The target.
        horizon, rtol, start
            As for :meth:`ruin_probability`.

        Returns
        -------
        float or ndarray
            For each target and start; infinite where no capital is enough.

        Examples
        --------
        >>> model = rl.SeasonalModel("expon()", intensity=[1.5, 0.5], premium=1.5, period=2)
        >>> print(f"{model.required_capital(0.05, horizon=1):.2f}")
        3.98
        """
        # The capital for the worst start may leave the best a tiny risk, whose digits are no use.
        floor = FLOOR_SHARE * answers.checked_targets(probability).min(initial=1)
        solver = self._process.solver(horizon, start, floor)
        return answers.least_capital(solver, probability, rtol, self._process.scale)

    def cumulant(self, r: float, time: ArrayLike | None = None, start: float = 0.0) -> Any:
        r"""The log of :math:`\operatorname{E} e^{-r(U_t - u)}`, after ``time`` from ``start``.

        By default the time is one period, which gives Schellmann's :math:`\theta(r)`.

        Parameters
        ----------
        r : float
            The exponent; the claims' moment generating function must be finite there.
        time : array_like, optional
            Lengths of time.
        start : float
            The time at which they begin.

        Returns
        -------
        float or ndarray
            With the shape of ``time``.

        Examples
        --------
        >>> model = rl.SeasonalModel("expon()", intensity=[1.5, 0.5], premium=1.5, period=2)
        >>> print(f"{model.cumulant(0.2):.4f}")
        -0.1000
        """
        r = checks.number("r", r)
        start = checks.number("start", start)
        t = checks.numbers("time", self.period if time is None else time, 0)
        if self.intensity.mean and self.averaged().claims.mgf(r) == np.inf:
            raise ValueError(f"r must be one at which E exp(rX) is finite, got {r:g}")
        return self._process.cumulant_rate(r).between(start, start + t)[()]

    def adjustment_coefficient(self) -> float:
        """The positive root :math:`R` of :meth:`cumulant`. It is that of the averaged model.

        Examples
        --------
        >>> model = rl.SeasonalModel("expon()", intensity=[1.5, 0.5], premium=1.5, period=2)
        >>> print(f"{model.adjustment_coefficient():.4f}")
        0.3333
        """
        return self.averaged().adjustment_coefficient()

    def lundberg_factors(self, start: ArrayLike = 0.0, r: float | None = None) -> Bounds:
        r"""The constants in :math:`C_- e^{-Ru} \le \psi(u) \le C_+ e^{-Ru}`.

        They are those of Schellmann's theorems 5.13 and 5.6. With an ``r`` below :math:`R`, the
        upper one belongs to :math:`e^{-ru}` and the lower one is 0.

        Parameters
        ----------
        start : array_like
            The time, or times, at which the surplus starts.
        r : float, optional
            The exponent; by default :math:`R`.

        Returns
        -------
        Bounds
            Each with the shape of ``start``.

        Examples
        --------
        >>> model = rl.SeasonalModel("expon()", intensity=[1.5, 0.5], premium=1.5, period=2)
        >>> print(f"{model.lundberg_factors().upper:.4f}")
        1.2840
        """
        return self._process.lundberg_factors(start, r)

    def lundberg_bound(self, capital: ArrayLike, start: ArrayLike = 0.0) -> Any:
        """The upper bound :math:`C_+ e^{-Ru}` on ultimate ruin. It may exceed 1.

        Parameters
        ----------
        capital : array_like
            The initial surplus :math:`u`.
        start : array_like
            The time, or times, at which the surplus starts.

        Returns
        -------
        float or ndarray
            With the shape of ``capital``, and then that of ``start``.

        Examples
        --------
        >>> model = rl.SeasonalModel("expon()", intensity=[1.5, 0.5], premium=1.5, period=2)
        >>> print(f"{model.lundberg_bound(10):.4f}")
        0.0458
        """
        decay = self.adjustment_coefficient() * self._process.capitals(capital)
        with np.errstate(over="ignore"):
            return np.exp(np.add.outer(-decay, np.log(self.lundberg_factors(start).upper)))

    def asymptotic(self, capital: ArrayLike, start: ArrayLike = 0.0) -> Any:
        """What ultimate ruin tends to for large capital.

        For a subexponential tail the season does not matter. For a light one it is
        :math:`Ce^{-Ru}`, with :math:`C` read off the solution at large capitals.

        Parameters
        ----------
        capital : array_like
            The initial surplus :math:`u`.
        start : array_like
            The time, or times, at which the surplus starts.

        Returns
        -------
        float or ndarray
            With the shape of ``capital``, and then that of ``start``.

        Examples
        --------
        >>> model = rl.SeasonalModel("lomax(2)", intensity=[1.5, 0.5], premium=1.5)
        >>> print(f"{model.asymptotic(1000):.4f}")
        0.0020
        """
        process = self._process
        u = process.capitals(capital)
        average = process.average
        if average.certain or (process.laws and average.claims.tail_type.kind == "heavy"):
            return np.multiply.outer(
                self.averaged().asymptotic(u), np.ones_like(process.starts(start))
            )
        r = self.adjustment_coefficient()
        far = (np.log(np.max(self.lundberg_factors(start).upper)) + ASYMPTOTE_DECAYS) / r
        near, limit = (self.ruin_probability(far, start=start).value.T * np.exp(r * far)).T
        if not np.allclose(near, limit, rtol=ASYMPTOTE_RTOL, atol=0):
            raise ValueError(f"the asymptote has not set in by a capital of {far[1]:.3g}")
        return np.multiply.outer(np.exp(-r * u), limit)

    @cached_property
    def _process(self) -> SeasonalProcess:
        return SeasonalProcess(self.claims, self.intensity, self.premium, self.diffusion)

    def _simulator(self) -> Simulator:
        return SeasonalSimulator(self._process.season, self._process.average)
