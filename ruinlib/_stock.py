"""The risky asset."""

from dataclasses import dataclass

import numpy as np

from ruinlib import _checks as checks


@dataclass(frozen=True)
class Stock:
    r"""A price that follows geometric Brownian motion: :math:`dS = S\,(a\,dt + \nu\,dW)`.

    Parameters
    ----------
    drift : float
        The expected return :math:`a` in a unit of time, above what cash earns.
    volatility : float
        The volatility :math:`\nu`, above 0.

    Examples
    --------
    >>> rl.Stock(drift=0.04, volatility=0.2)
    Stock(drift=0.04, volatility=0.2)
    """

    drift: float
    volatility: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "drift", checks.number("drift", self.drift))
        volatility = checks.number("volatility", self.volatility, 0, strict=True)
        object.__setattr__(self, "volatility", volatility)


def as_stock(stock: object) -> Stock:
    if not isinstance(stock, Stock):
        raise ValueError(f"stock must be such as Stock(0.04, 0.2), got {checks.show(stock)}")
    return stock


def invested(
    premium: float, diffusion: float, stock: object, amount: object
) -> tuple[float, float]:
    """The premium and the diffusion once a constant amount is held in the stock."""
    asset = as_stock(stock)
    held = checks.number("amount", amount)
    return premium + asset.drift * held, np.hypot(diffusion, asset.volatility * held)
