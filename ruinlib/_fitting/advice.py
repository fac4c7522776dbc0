"""What a fit hands back when it is asked for a figure, or for its whole finding."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Advice:
    """A capital from :meth:`FittedClaims.required_capital`, with its range.

    Attributes
    ----------
    estimate : float
        Under the fitted model.
    low, high : float
        The bulk of the resamples, stretched to hold the estimate at lower levels of the tail and
        under each plausible law. It is meant to hold the truth nine times in ten.
    refusal : str
        Why the figures must not be relied on. It is empty if they can be signed.
    """

    estimate: float
    low: float
    high: float
    refusal: str


@dataclass(frozen=True, eq=False, repr=False)
class Finding:
    """The report from :meth:`FittedClaims.finding`.

    Attributes
    ----------
    text : str
        One screen of Markdown. Its wording may change.
    results : dict
        The figures, by the names of the headline results of ``own-claims``. Those that begin with
        ``advised``, and ``ruin_at_capital``, are there only if they can be signed.
    tables : dict of DataFrame
        ``"laws"``, the capital and the treaty's price under each plausible law; ``"levels"``, the
        capital at other levels of the tail; ``"retentions"``, profit and capital as the retention
        moves; and ``"covers"``, no treaty, the layer and unlimited cover side by side.
    """

    text: str
    results: dict[str, float]
    tables: "dict[str, pd.DataFrame]"

    def __repr__(self) -> str:
        return self.text

    def _repr_markdown_(self) -> str:
        return self.text
