"""The public way from a file of claims to next year's model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ruinlib import _checks as checks
from ruinlib._claims.forms import claim_law
from ruinlib._fitting.advice import Advice, Finding
from ruinlib._fitting.options import Options, Terms, checked_horizon
from ruinlib._reading.claims import Claims

if TYPE_CHECKING:
    from ruinlib._fitting.study import Study


class FittedClaims:
    """Next year's claims, as :func:`fit_claims` estimates them from a file.

    Look at ``vetoes`` before you take ``counts`` and ``claims`` to another model.

    Attributes
    ----------
    counts : ClaimLaw or None
        Next year's number of claims, Poisson or negative binomial. None if the file has no dates
        and neither ``years`` nor ``expected_claims`` was given.
    claims : ClaimLaw
        What is paid on one claim, or on one event, in next year's money.
    price_variation : float
        The standard deviation of the logarithm of a price level that a year's claims share.
        ``Compound(counts, claims)`` leaves this level out.
    vetoes : tuple of str
        Where the file contradicts the model, and which argument would help. With any of them, no
        figure is signed.
    doubts : tuple of str
        What else a reader of the figures should know. Like the vetoes, they are Markdown.
    notes : dict
        All that each step has to say, doubts and vetoes included, under ``"rows"``, ``"footing"``,
        ``"counts"``, ``"prices"``, ``"sizes"`` and ``"back-test"``.
    tables : dict of DataFrame
        ``"losses"``, each claim on one footing; ``"counts"`` and ``"back-test"``, by year; and
        ``"laws"`` and ``"levels"``, the fits to the line that has the largest loss.
    """

    def __init__(self, _study: "Study") -> None:
        from ruinlib._fitting import summary

        self._study = _study
        self.counts = claim_law(_study.year.counts()) if _study.counts.timed else None
        self.claims = _study.year.sizes.law
        self.price_variation = float(np.sqrt(_study.year.price_variance))
        self.vetoes = tuple(_study.remarks.texts("veto"))
        self.doubts = tuple(_study.remarks.texts("doubt"))
        self.notes = summary.notes(_study)
        self.tables = summary.tables(_study)

    def __repr__(self) -> str:
        heading = f"<a fit to {len(self.tables['losses']):,} claims>"
        return "\n".join([heading, *(f"Veto: {text}" for text in self.vetoes), *self.doubts])

    def required_capital(self, premium: float, target: float = 0.005, horizon: float = 1) -> Advice:
        """The capital against ruin at any moment, with the varying rate and the price level.

        Parameters
        ----------
        premium : float
            For a year, after expenses; or for a claim, if ``counts`` is None.
        target : float
            The largest acceptable probability of ruin.
        horizon : int
            In years, up to 50; or ``inf``. For more than one year the figure is approximate.

        Returns
        -------
        Advice

        Examples
        --------
        >>> from ruinlib import datasets
        >>> fit = rl.fit_claims(rl.read_claims(datasets.path("danish-fire"), "Total"))
        >>> advice = fit.required_capital(premium=830)
        >>> print(round(advice.estimate, -2), repr(advice.refusal))
        600.0 ''
        """
        premium = checks.number("premium", premium, 0, strict=True)
        target = checks.number("target", target, 1e-12, 0.5)
        horizon = np.inf if horizon == np.inf else checked_horizon(horizon)
        return self._study.capital(self._study.outlook, premium, target, horizon)

    def finding(
        self,
        *,
        premium: float | None = None,
        loading: float = 0.2,
        expenses: float = 0.0,
        target: float = 0.005,
        horizon: int = 1,
        capital: float | None = None,
        retention: float | None = None,
        layer: float | None = None,
        quote: float | None = None,
        reinsurer_loading: float = 0.3,
        cost_of_capital: float = 0.1,
    ) -> Finding:
        """The capital, an excess-of-loss treaty, and every doubt, as ``own-claims`` reports them.

        Parameters
        ----------
        premium : float, optional
            For a year, in money and before expenses.
        loading : float
            Without ``premium``: its margin over the mean of the observed losses.
        expenses : float
            The share of the premium that goes on them.
        target : float
            The largest acceptable probability of ruin.
        horizon : int
            Years. Above 1, the capital for so many is given too.
        capital : float, optional
            What is held. The probability of ruin within the horizon is given for it.
        retention, layer : float, optional
            The treaty's retention and width, which may be ``inf``. By default they are chosen.
        quote : float, optional
            The price that is asked for that treaty, for a year. It needs both of them.
        reinsurer_loading : float
            Without ``quote``: the reinsurer's margin over its expected payments.
        cost_of_capital : float
            The yearly return that the owners ask.

        Returns
        -------
        Finding

        Examples
        --------
        >>> from ruinlib import datasets
        >>> fit = rl.fit_claims(rl.read_claims(datasets.path("danish-fire"), "Total"))
        >>> print(fit.finding(premium=830, capital=500).text)  # doctest: +SKIP
        """
        from ruinlib._fitting.finding import finding_of

        terms = Terms(
            premium=premium,
            loading=loading,
            expenses=expenses,
            target=target,
            horizon=horizon,
            capital=capital,
            retention=retention,
            layer=layer,
            quote=quote,
            reinsurer_loading=reinsurer_loading,
            cost_of_capital=cost_of_capital,
        )
        return finding_of(self._study, terms)


def fit_claims(
    claims: Claims,
    *,
    inflation: float = 0.0,
    years: float | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    exposure: Sequence[float] | None = None,
    expected_claims: float | None = None,
    threshold: float | Sequence[float] | None = None,
    subtract_threshold: bool = False,
    find_limits: bool = True,
    claim_column: str | bool | None = None,
    event_column: str | bool | None = None,
    line_column: str | bool | None = None,
    tail_share: float = 0.05,
    resamples: int = 100,
    seed: int = 1,
) -> FittedClaims:
    """Fit next year's number and size of claims to a file, and test them against its own years.

    This is the model of the chapter ``own-claims``, which explains each step. Give columns of
    policy limits and of thresholds to :func:`read_claims`.

    Parameters
    ----------
    claims : Claims
        From :func:`read_claims`. Several columns of losses are added up.
    inflation : float
        Of claims, a year. It brings every loss to the year after the file's last, even
        if ``last_year`` leaves that one out.
    years : float, optional
        The time that the losses in use cover. By default it is read from their dates.
    first_year, last_year : int, optional
        Use only the losses of these calendar years and of those between.
    exposure : list of float, optional
        The volume of business, such as the number of policies, in each year and then next year.
    expected_claims : float, optional
        Next year, in place of a forecast from the yearly counts.
    threshold : float or list of float, optional
        The amount below which no loss reaches the file, or one for each year. By default it is
        read off the least losses.
    subtract_threshold : bool
        Whether the threshold is a deductible that is still to be taken off each loss.
    find_limits : bool
        Whether to take a pile of equal large losses for a policy limit.
    claim_column, event_column, line_column : str or False, optional
        Rows with one claim number are summed. Claims of one event become one claim, and a blank
        is no event. Each line of business gets a law of its own. By default the file is searched
        for signs of each, and False stops that search.
    tail_share : float
        Of the losses, to fit the generalised Pareto tail to. A file of fewer than 2,000 gives as
        many as one of 2,000 would, up to two thirds of its losses. A file of more than 10,000
        gives as many as one of 10,000 would.
    resamples : int
        For the ranges.
    seed : int
        Of their random numbers.

    Returns
    -------
    FittedClaims

    Examples
    --------
    >>> from ruinlib import datasets
    >>> fit = rl.fit_claims(rl.read_claims(datasets.path("danish-fire"), "Total"))
    >>> print(f"{fit.counts.mean():.0f} {fit.claims.mean():.2f}", fit.vetoes)
    221 3.13 ()
    >>> print(f"{rl.Compound(fit.counts, fit.claims).sf(1000):.2f}")
    0.04
    """
    if not isinstance(claims, Claims):
        raise ValueError(f"claims must be what read_claims returns, got {checks.show(claims)}")
    options = Options(
        inflation=inflation,
        years=years,
        first_year=first_year,
        last_year=last_year,
        exposure=exposure,
        expected_claims=expected_claims,
        threshold=threshold,
        subtract_threshold=subtract_threshold,
        find_limits=find_limits,
        claim_column=claim_column,
        event_column=event_column,
        line_column=line_column,
        tail_share=tail_share,
        resamples=resamples,
        seed=seed,
    )
    from ruinlib._fitting.study import study_of  # it needs pandas, which is slow to load

    return FittedClaims(study_of(claims, options))
