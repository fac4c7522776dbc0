"""The rate at which ruin falls with capital, once the amount in a stock is chosen best.

The amount K = a / (r ν²) lowers the cumulant κ(r) by a² / (2ν²), whatever r is.
"""

import numpy as np

from ruinlib._claims import exponents
from ruinlib._models.interface import Model, process_of
from ruinlib._numerics.roots import rising_root_near
from ruinlib._stock import Stock
from ruinlib._treaties import Family


def reward(stock: Stock | None) -> float:
    """a² / (2ν²), which is half the square of the Sharpe ratio."""
    return 0.0 if stock is None else stock.drift**2 / (2 * stock.volatility**2)


def best_amount(stock: Stock | None, r: float) -> float:
    return 0.0 if stock is None else stock.drift / (r * stock.volatility**2)


def _root(variance: float, premium: float, constant: float) -> float:
    """The larger root of variance r² / 2 − premium r − constant."""
    discriminant_root = np.sqrt(premium**2 + 2 * variance * constant)
    if premium < 0:
        return float(2 * constant / (discriminant_root - premium))
    return float((premium + discriminant_root) / variance) if variance else np.inf


def rate(model: Model, reward: float) -> float:
    """Zero for a heavy tail, or if ruin is certain."""
    process = process_of(model)
    claims = process.severity
    rates = process.poisson
    if rates is not None and not rates.expected_claims:
        r = _root(rates.diffusion**2, rates.premium, reward)
    elif claims.tail_type.kind != "light" or (not reward and model.net_profit() <= 0):
        return 0.0
    else:
        try:
            r = exponents.positive_root(
                claims,
                lambda r: process.cumulant_slope(r) - reward / r,
                claims.scale or 1.0,
            )
        except ValueError:  # E exp(rX) ends first, and the tail of the claims sets the rate
            r = claims.tail_type.abscissa
    if r == np.inf:
        raise ValueError(f"there is nothing to optimise: ruin is impossible in {model!r}")
    return r


def best_retention(model: Model, family: Family, loading: float, reward: float) -> float | None:
    """The retention with the largest R, from its first-order condition (eq-best-retention):

        exp(Rb) = 1 + η for excess of loss,   M′(Rb) = (1 + η) μ for quota share.

    Parameters
    ----------
    model : Model
        With one risk.
    family, loading
        The treaties, and the reinsurer's loading η.
    reward : float
        a² / 2ν² for a stock, or 0.

    Returns
    -------
    float or None
        None where the condition does not apply, and a search is needed.

    References
    ----------
    Waters (1983), "Some mathematical aspects of reinsurance".
    Gaier, Grandits and Schachermayer (2003), "Asymptotic ruin probabilities and optimal
    investment".
    """
    claims = process_of(model).severity
    rates = process_of(model).poisson
    if rates is None or not 0 < rates.expected_claims < np.inf:
        return None
    variance = rates.diffusion**2
    price = 1 + loading
    if price <= 1:
        return 0.0 if family.shares or family.limit == np.inf else None
    if not reward and model.net_profit() <= 0:
        return family.high
    ceding_all = rates.premium - price * rates.expected_claims
    if family.shares and claims.tail_type.kind != "light":
        return 0.0  # nothing else has a coefficient
    if family.shares:
        # The product s = rb solves M′(s) = (1 + η) μ, which leaves a quadratic for r.
        try:
            s = exponents.positive_root(
                claims,
                lambda s: exponents.log_mgf_slope(claims, s) - np.log(price * claims.mean()),
                claims.scale,
            )
        except ValueError:
            return None
        gain = price * rates.expected_claims * s - rates.intensity * exponents.mgf_rise(claims, s)
        return min(s / _root(variance, ceding_all, gain + reward), 1.0)
    if family.limit != np.inf:
        return None

    def slope(r: float) -> float:
        """κ(r) / r at the retention that is best for r: the one with exp(rb) = 1 + η."""
        b = np.log(price) / r
        x, weights = claims.measure.cut_at(np.array([b])).quadrature()
        rise = weights @ np.expm1(r * np.minimum(x, b)) + claims.measure.beyond * loading
        premium = rates.premium - price * rates.intensity * claims.stop_loss(b)
        return (rates.intensity * rise - reward) / r + variance * r / 2 - premium

    return float(np.log(price) / rising_root_near(slope, 1 / claims.scale))
