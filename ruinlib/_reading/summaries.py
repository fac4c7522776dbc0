"""Rows that sum up the claims and are none themselves: totals, subtotals, averages and counts.

A label alone proves little, since a claimant may be called Max and a claim may be a total loss.
So a row is dropped only if its amount bears the label out.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ruinlib._reading import amounts, dates
from ruinlib._reading.tables import Table, plain
from ruinlib._types import Array, Mask

_SUM = (
    r"(grand |sub[- ]?|zwischen|teil)?(totals?|totale|totaal|totalt|sum|summe|suma|somme|som"
    r"|gesamt(summe|betrag|ergebnis)?|ergebnis|insgesamt|i alt|razem|итого?|всего|σ|合計|合计)"
)
TOTAL = re.compile(rf"{_SUM}( (claims|losses|amount|général|general))?( ?\(.*\)| \d+)? ?:?")
TOTAL_WORD = re.compile(rf"\b{_SUM}\b(?! (loss\b|theft|disab|insured))")
STATISTIC = re.compile(
    r"(?:(?P<mean>(?:average|avg|mean|mittelwert|durchschnitt|moyenne)\b.*)"
    r"|(?P<median>median\b.*)|(?P<spread>(?:st\.? ?dev|std|standard dev).*)"
    r"|(?P<count>(?:count|number of|no\. of|anzahl)\b.*|n)"
    r"|(?P<least>(?:minimum|smallest)\b.*|min\.?(?: loss| claim)?)"
    r"|(?P<most>(?:maximum|largest)\b.*|max\.?(?: loss| claim)?)) ?[:=]?"
)
FOOT = 11  # rows at the end that may sum up the claims: one of each kind, and a few notes
_SURE = 5  # with this many losses above it, an exact sum is no coincidence
_DISTINCTIVE = 1000  # units of the last digit, from which a sum is unlikely to be hit by chance
_MOST_SUBTOTALS = 1000  # rows that are tried as one; a file with subtotals shows it by then
# How far a sum may be off, as a share of itself
_ROUND_OFF = 1e-9  # that of floating point
_LABELLED_SLACK = 1e-6  # beyond rounding, under a label: a total may be stored in single precision
_TOTAL_SLACK = 1e-3  # at most, for a last row without a label
_SUBTOTAL_SLACK = 1e-4  # at most; tighter, as many rows are tried
_FORMULAS: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "median": np.median,
    "least": np.min,
    "most": np.max,
    "count": lambda values, axis: len(values),
    "spread": lambda values, axis: np.std(values, axis, ddof=len(values) > 1),
}
_MAY_BE_A_NAME = re.compile(r"n|min|max")


class Summaries:
    """The table's rows, with their amounts in the chosen columns. NaN marks an unreadable one.

    Attributes
    ----------
    words
        The columns that may hold a label.
    named, hinted, undated
        For each row: whether a cell says "total" and no more, whether one says it at all, and
        whether its date is missing.
    usual
        For each chosen column, the unit of the last digit to which the losses are written.
    """

    def __init__(self, table: Table, keys: list[Any], values: Array, mark: str) -> None:
        self.table = table
        self.keys = keys
        self.values = values
        self.mark = mark
        self.rows = table.body.index
        self.words = table.body.columns.difference([*table.amounts, *table.terms, *keys])
        self.named, self.hinted = self._total_labels()
        self.undated = np.zeros(len(values), dtype=bool)
        if table.dates:
            cells = table.body[table.dates[0]]
            self.undated = (cells == "").to_numpy(copy=True)
            self.undated[self.hinted] = [not self._dated(int(i)) for i in self.hinted.nonzero()[0]]
        self.usual = self._last_places(slice(min(len(values) - 1, amounts.FEW)))

    def statistics(self, names_too: bool) -> dict[int, str]:
        """The kind of each row at the foot that is labelled as an average, a count or the like."""
        found: dict[int, str] = {}
        for i in range(len(self.rows) - 1, max(len(self.rows) - 1 - FOOT, 0), -1):
            texts = {key: self.table.body[key].iloc[i] for key in self.words}
            key: Any = next((key for key, cell in texts.items() if plain(cell)), None)
            match = None if key is None else STATISTIC.fullmatch(plain(texts[key]))
            if match and not self._dated(i) and (self.table.body[key] == texts[key]).sum() == 1:
                if _MAY_BE_A_NAME.fullmatch(match[0]) and not names_too:
                    break
                found[i] = str(match.lastgroup)
            elif not self.hinted[i]:
                break
        return found

    def misfits(self, statistics: dict[int, str], claims: Mask) -> list[int]:
        """Those of such rows whose amount is not what the label says."""

        def fits(i: int, kind: str) -> bool:
            gap = np.abs(self.values[i] - _FORMULAS[kind](self.values[claims], axis=0))
            slack = self._own_place(i) / 2
            if kind != "count":
                slack += self.usual / 2
            return not (gap > slack + _ROUND_OFF * (slack + self.values[i])).any()

        return [i for i, kind in statistics.items() if not fits(i, kind)]

    def is_total(self, i: int, claims: Mask) -> bool:
        """Whether the last row is the total of the claims above it. If that is open, an error."""
        row = self.rows[i]
        sums = self.values[:i][claims[:i]].sum(axis=0)
        gap = np.abs(self.values[i] - sums)
        rounding = self._rounding(i, i, sums)
        dated = self._dated(i)

        # A label says so, and the amount must bear it out.
        if self.hinted[i] and not dated and (gap <= rounding + _LABELLED_SLACK * sums).all():
            return True
        if not dated and (self.named[i] or (self.hinted[i] and self.undated[i])):
            raise ValueError(
                f"row {row} gives the total {self.values[i, gap.argmax()]:.10g}, but the losses "
                f"above it sum to {sums[gap.argmax()]:.10g}; mend it, or give total_row=True"
            )

        # Otherwise the amount must be the sum, and the row must stand apart from the claims.
        if i < 2 or not sums.any() or not (gap <= np.minimum(rounding, _TOTAL_SLACK * sums)).all():
            return False
        if dated and not self.hinted[i]:
            return False
        above = self.table.body[self.words].iloc[i - 1].map(plain)
        here = self.table.body[self.words].iloc[i].map(plain)
        bare = ((here == "") & (above != "")).any() or row - 1 not in self.rows
        distinctive = sums.max() > _DISTINCTIVE * self._own_place(i).min()
        if not dated and (bare or (i >= _SURE and distinctive)):
            return True
        raise ValueError(
            f"row {row} is the sum of the losses above it, and may be a total or a claim; "
            "give total_row=True or total_row=False"
        )

    def refuse_subtotals(self, count: int) -> None:
        """Among the first `count` rows: one that is labelled so, or sums the block beside it."""
        blank = (self.table.body[self.words] == "").to_numpy()
        bare = blank.all(axis=1) & (not blank.all())
        marked = np.flatnonzero((self.hinted | self.undated | bare | self._foreign_sums())[:count])
        sums = np.vstack([np.zeros(len(self.keys)), np.nancumsum(self.values[:count], axis=0)])
        edges = np.concatenate([[-1], marked, [count]])
        for before, i, after in zip(edges, marked[:_MOST_SUBTOTALS], edges[2:], strict=False):
            certain = self.undated[i] & self.hinted[i] if self.table.dates else self.named[i]
            runs = np.vstack([sums[i] - sums[before + 1], sums[after] - sums[i + 1]])
            runs = runs[[i - before > 2, after - i > 2]]
            if self.hinted[i]:  # any run of rows that touches it
                least = 1 if self.table.dates else 0
                above = sums[before + 1 : max(i - least, 0)]
                below = sums[i + 2 + least : after + 1]
                runs = np.vstack([sums[i] - above, below - sums[i + 1]])
            slack = np.minimum(self._rounding(i, after - before, runs), _SUBTOTAL_SLACK * runs)
            fits = (np.abs(self.values[i] - runs) <= slack).all(axis=1)
            if certain or (fits & runs.any(axis=1)).any():
                raise ValueError(
                    f"row {self.rows[i]} seems to be a total inside the table; "
                    "remove the subtotals, or give total_row=False if it is a claim"
                )

    def _foreign_sums(self) -> Mask:
        """The rows that sum all above them, under a label that may say so in another script."""
        above = np.nancumsum(self.values, axis=0) - self.values
        equal = np.isclose(self.values, above, rtol=_ROUND_OFF, atol=0).all(axis=1)
        found = np.asarray(equal & (self.values > _DISTINCTIVE * self.usual).any(axis=1))
        for i in np.flatnonzero(found):
            labels = self.table.body[self.words].iloc[i]
            found[i] = not self._dated(int(i)) and not all(str(x).isascii() for x in labels)
        return found

    def _total_labels(self) -> tuple[Mask, Mask]:
        """The rows with a cell that says "total" and no more; and those that say it at all."""
        body = self.table.body
        named = np.zeros(len(body), dtype=bool)
        hinted = np.zeros(len(body), dtype=bool)
        for key in self.words:
            texts = [cell for cell in body[key].unique() if isinstance(cell, str)]
            if TOTAL_WORD.search("\n".join(texts).casefold()):
                texts = [cell for cell in texts if TOTAL_WORD.search(cell.casefold())]
                hinted |= body[key].isin(texts).to_numpy()
                named |= body[key].isin([x for x in texts if TOTAL.fullmatch(plain(x))]).to_numpy()
        for key in self.table.amounts:  # a label may stand where the row's number would
            if key not in self.keys and TOTAL.fullmatch(plain(body[key].iloc[-1])):
                named[-1] = True
        return named, hinted | named

    def _dated(self, i: int) -> bool:
        return any(dates.is_date(self.table.body[key].iloc[i], "date") for key in self.table.dates)

    def _last_places(self, rows: slice) -> Array:
        cells = self.table.body.iloc[rows]
        return np.array([amounts.last_place(cells[key], self.mark) for key in self.keys])

    def _own_place(self, i: int) -> Array:
        return self._last_places(slice(i, i + 1))

    def _rounding(self, i: int, terms: int, sums: Array) -> Array:
        """Each loss may have been rounded for show after the sum was taken."""
        return self._own_place(i) / 2 + self.usual * np.sqrt(terms + 1) + _ROUND_OFF * sums
