"""What each search for a constant strategy returns, and the words that they share."""

from typing import Any, NamedTuple

from ruinlib._models.interface import Model
from ruinlib._stock import Stock

LARGEST_COEFFICIENT = "the largest adjustment coefficient"


class Choice(NamedTuple):
    """The public fields of a `ConstantStrategy`, in its order."""

    retention: Any
    amount: float
    adjustment_coefficient: float | None
    criterion: str
    model: Any


def under(model: Any, treaty: Any, loading: Any, stock: Stock | None, amount: float) -> Any:
    """The model with reinsurance and investment."""
    if treaty is not None:
        model = model.with_reinsurance(treaty, loading)
    return model.with_investment(stock, amount) if amount else model


def coefficient_or_none(model: Model) -> float | None:
    try:
        return model.adjustment_coefficient()
    except ValueError:
        return None


def least_from(capital: float, what: str = "probability of ruin") -> str:
    """The criterion, with six digits of the capital and no exponent."""
    rounded = float(f"{capital:.6g}")
    return f"the least {what} from a capital of {rounded:,.15g}"


def certain_ruin(profit: float) -> ValueError:
    return ValueError(
        f"ruin is certain whatever is chosen: the net profit is at most {profit:.6g}; "
        "raise the premium, or add a stock"
    )
