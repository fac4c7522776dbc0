"""From the rows of a file to independent claims: payments are summed, and so are events.

The result is a frame with a row for each claim, and the columns `amount`, `date`, `outstanding`,
`line`, and `threshold` and `limit` if the file has them. Its index is the claim's first row.
"""

import re

import numpy as np
import pandas as pd
from scipy import stats

from ruinlib import _checks as checks
from ruinlib._fitting.footing import go_together
from ruinlib._fitting.options import Options
from ruinlib._fitting.words import Remarks, listed, money
from ruinlib._page.quoting import literal
from ruinlib._reading.claims import Claims
from ruinlib._reading.tables import plain

FEWEST_IN_LINE = 30  # claims; a line with fewer has no tail of its own
MOST_LINES = 12
REPEATED = 0.02  # of the rows; fewer repeats of a number are slips, and change little
CROWDED = 0.05  # of the total; less than this on crowded days is only a doubt
BUSY_SEASON = 2  # times the usual number of claims a day, which is still no event
UNLIKE = 3  # lines matter if one's typical loss is so many times another's
EVENTS = "events"  # the name of their line

_OUTSTANDING = re.compile(
    r"outstand|reserv|unpaid|\bo/?s\b|ibn[er]|rbns|case|provis|r(ü|ue)ckst|rezerw|riserv", re.I
)
_PAID = re.compile(r"paid|payment|settled|zahl|pay[ée]|r[ée]gl[ée]|paga[dt]|wyp[łl]a|betaa?l", re.I)
_NUMBER = r"([\W_]*(no|nr|num|number|nummer|id|ref|reference|key|code|#)\W*)"
_CLAIM_NUMBER = re.compile(
    rf"(claim|clm|schadens?|sinistre|skade){_NUMBER}?|(loss|case|file){_NUMBER}", re.I
)
_EVENT_NUMBER = re.compile(rf"(event|cat|catastrophe|storm|occurrence|ereignis){_NUMBER}?", re.I)
_LIMIT = re.compile(
    r"limit|sum[\W_]*(ins|ass)|^insured$|insured[\W_]*(val|amount)|^(si|tiv)$", re.I
)
_NO_LINE = re.compile(r"status|open|closed|year|month|date|deduct|limit", re.I)
_NO_LABEL = ["", "-", "0", "n/a", "na", "nan", "no", "none", "null"]
_SUMMED = {
    "amount": "sum",
    "date": "min",
    "outstanding": "sum",
    "line": "first",
    "threshold": "min",
    "limit": "max",
}


def independent_claims(claims: Claims, options: Options, remarks: Remarks) -> pd.DataFrame:
    rows = _frame(claims)
    labels = pd.DataFrame(claims.labels, index=rows.index)
    if claims.notes:
        remarks.doubt(
            "rows", "Notes from reading the file: " + " ".join(map(literal, claims.notes))
        )
    if zeros := int((rows.amount == 0).sum()):
        remarks.note("rows", f"Losses of zero are no claims, and we leave out {zeros:,} of them.")
    rows = rows[rows.amount > 0]
    if options.line_column:
        rows = rows.assign(line=_column(labels, "line_column", options.line_column))
    if options.claim_column:
        before = len(rows)
        rows = _summed(rows, _column(labels, "claim_column", options.claim_column))
        remarks.note("rows", f"The {before:,} rows are payments on {len(rows):,} claims.")
    rows = _within_years(rows, options, remarks)
    _remark_on_open_claims(claims, rows, remarks)
    if options.event_column:
        if plain(options.event_column) == plain(claims.date_column):
            events = rows.date.astype(str).where(rows.date.notna(), "")
        else:
            events = _column(labels, "event_column", options.event_column)
        rows = _with_events(rows, events, remarks)
        if options.expected_claims:
            remarks.doubt("rows", "`expected_claims` is taken to count each event as one claim.")
    _notice(rows, labels.loc[rows.index], date_unit(claims), options, remarks)
    return rows.assign(line=_large_lines(rows.line, remarks))


def date_unit(claims: Claims) -> str | None:
    """NumPy's letter for days, months or years."""
    return None if claims.dates is None else np.datetime_data(claims.dates.dtype)[0]


def unused_limits(claims: Claims, rows: pd.DataFrame) -> dict[str, bool]:
    """The headings of columns that seem to hold policy limits, if none was read; and for each,
    whether the losses go with it, as with a sum insured."""
    if claims.limits is not None:
        return {}

    def is_sum_insured(cells: pd.Series) -> bool:
        limits = pd.to_numeric(cells[rows.index], errors="coerce").dropna()
        return go_together(rows.amount[limits.index].to_numpy(), limits.to_numpy(float))

    return {
        heading: is_sum_insured(pd.Series(cells))
        for heading, cells in claims.labels.items()
        if _LIMIT.search(heading) and not any(str(cell)[:1].isalpha() for cell in cells[:1])
    }


def _frame(claims: Claims) -> pd.DataFrame:
    cells = claims.losses.reshape(len(claims), -1)
    parts = dict(zip(claims.columns, cells.T, strict=True)) if cells.shape[1] > 1 else claims.parts
    reserves = [part for name, part in parts.items() if _OUTSTANDING.search(name)]
    dates = np.full(len(claims), "NaT") if claims.dates is None else claims.dates
    columns = {
        "amount": cells.sum(axis=1),
        "date": dates.astype("datetime64[s]"),
        "outstanding": sum(reserves, np.zeros(len(claims))),
        "line": "",
        "threshold": claims.thresholds,
        "limit": claims.limits,
    }
    return pd.DataFrame({name: cells for name, cells in columns.items() if cells is not None})


def _column(labels: pd.DataFrame, argument: str, name: object) -> pd.Series:
    for heading in labels:
        if plain(heading) == plain(name):
            return _text(labels[heading])
    raise ValueError(
        f"{argument} must be one of the file's other columns, {checks.show(list(labels))}, "
        f"got {checks.show(name)}"
    )


def _text(cells: pd.Series) -> pd.Series:
    return cells.astype(str).str.strip().str.removesuffix(".0")


def _is_blank(text: pd.Series) -> pd.Series:
    return text.str.casefold().isin(_NO_LABEL)


def _summed(rows: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Rows with the same name become one. A row without a name stays as it is."""
    names = names[rows.index]
    place = rows.index.to_series()
    first = place.groupby(names).transform("first").mask(_is_blank(names), place)
    return rows.groupby(first).agg({name: _SUMMED[name] for name in rows.columns})


def _within_years(rows: pd.DataFrame, options: Options, remarks: Remarks) -> pd.DataFrame:
    if options.first_year is None and options.last_year is None:
        return rows
    year = rows.date.dt.year
    if year.isna().all():
        raise ValueError("first_year and last_year need dates; give date_column")
    kept = year.between(options.first_year or 1, options.last_year or 9999)
    if not kept.any():
        raise ValueError(
            f"first_year and last_year must take in some of the years {year.min():.0f} to "
            f"{year.max():.0f}, got {options.first_year} and {options.last_year}"
        )
    if undated := int(year.isna().sum()):
        remarks.doubt(
            "rows",
            f"""{undated:,} claims have no date, and are left out since years were chosen. If some
            belong to those years, the number of claims is too low.""",
        )
    largest = rows.amount.max()
    if largest > (used := rows.amount[kept].max()):
        remarks.doubt(
            "rows",
            f"""The largest loss, of {money(largest)}, is left out by the choice of years. The
            largest that we use is {money(used)}.""",
        )
    return rows[kept]


def _with_events(rows: pd.DataFrame, names: pd.Series, remarks: Remarks) -> pd.DataFrame:
    """An event is one large claim, with no limit. A name that recurs a year later is a new one."""
    names = names[rows.index]
    blank = _is_blank(names)
    began = rows.date.groupby(names).transform("min")
    recurs = (rows.date - began).dt.days.groupby(names).transform("max") >= 365
    names = names.mask(recurs & ~blank, names + " " + rows.date.dt.year.astype(str))
    shared = names.duplicated(keep=False) & ~blank
    marked = rows.assign(line=rows.line.mask(shared, EVENTS))
    if "limit" in rows:
        marked["limit"] = rows.limit.mask(shared, np.inf)
    remarks.doubt(
        "rows",
        f"""{shared.sum():,} claims belong to {names[shared].nunique():,} events. Each event counts
        as one claim, also under a treaty.""",
    )
    return _summed(marked, names)


def _large_lines(lines: pd.Series, remarks: Remarks) -> pd.Series:
    """The lines that can be fitted apart. The others join the largest."""
    sizes = lines.value_counts()
    kept = sizes[sizes >= FEWEST_IN_LINE].index[:MOST_LINES]
    if len(sizes) < 2:
        return lines
    if small := [name for name in sizes.index[1:] if name not in kept]:
        remarks.doubt(
            "rows",
            f"""{sizes[small].sum():,} claims, such as those of {literal(small[0])}, are in lines
            too small to fit apart. They are pooled with the largest line.""",
        )
    return lines.mask(lines.isin(small), sizes.index[0])


def _remark_on_open_claims(claims: Claims, rows: pd.DataFrame, remarks: Remarks) -> None:
    if rows.outstanding.any():
        text = f"""Open claims are not developed. The file has {(rows.outstanding > 0).sum():,},
            with {rows.outstanding.sum() / rows.amount.sum():.1%} of the total outstanding."""
    elif all(_PAID.search(name) for name in claims.columns):
        text = """These seem to be paid amounts. Open claims are not developed, and would be too
            small."""
    else:
        text = "Open claims are not developed, and claims not yet reported are not added."
    remarks.doubt("rows", text)


def _notice(
    rows: pd.DataFrame, labels: pd.DataFrame, unit: str | None, options: Options, remarks: Remarks
) -> None:
    """Look for signs that the rows are not independent claims of one kind."""
    texts = {str(heading): _text(labels[heading]) for heading in labels}
    named = (options.claim_column, options.event_column, options.line_column)
    texts = {x: text for x, text in texts.items() if plain(x) not in map(plain, named)}
    events = [x for x, text in texts.items() if _EVENT_NUMBER.fullmatch(x) and _repeats(text)]
    if options.claim_column is None:
        _notice_payments(rows, {x: texts[x] for x in texts if x not in events}, unit, remarks)
    crowded = options.event_column is None and unit == "D" and _is_crowded(rows, events, remarks)
    if options.event_column is None and events and not crowded:  # a flood may last for weeks
        remarks.veto(
            "rows",
            f"""Claims share a name in {literal(events[0])}, so they may not be independent. Give
            `event_column`, or set it to false if these are no events.""",
        )
    if options.line_column is None:
        _notice_lines(rows, {x: texts[x] for x in texts if x not in events}, remarks)


def _repeats(text: pd.Series) -> int:
    """How many rows repeat an earlier name, if that is more than a few."""
    count = int(text[~_is_blank(text)].duplicated().sum())
    return count if count > REPEATED * len(text) else 0


def _notice_payments(
    rows: pd.DataFrame, texts: dict[str, pd.Series], unit: str | None, remarks: Remarks
) -> None:
    """A claim number is known by its heading, or else by repeats that keep to one day."""
    for heading, text in texts.items():
        repeats = _repeats(text)
        if not repeats or text.nunique() < max(len(text) / 50, MOST_LINES):
            continue
        if not _CLAIM_NUMBER.fullmatch(heading):
            pairs = pd.DataFrame({"name": text, "day": rows.date})[~_is_blank(text)]
            by_day = unit == "D" and not _NO_LINE.search(heading)
            finer = by_day and len(pairs.drop_duplicates()) > 1.02 * pairs.day.nunique()
            if not (finer and pairs.duplicated().sum() > 0.9 * repeats):
                continue
        remarks.veto(
            "rows",
            f"""{repeats:,} rows repeat a number in {literal(heading)}, so a row may be a payment
            and not a claim. Give `claim_column` to sum them, or set it to false if they are
            claims.""",
        )
        return


def _is_crowded(rows: pd.DataFrame, events: list[str], remarks: Remarks) -> bool:
    """Remark on days with too many claims, and say whether they are grounds for a veto."""
    days = rows.groupby("date").amount.agg(["size", "sum"])
    if days.empty:
        return False
    # The median of the days that have claims also suits a file that is dated by the week.
    usual = days["size"].groupby(pd.DatetimeIndex(days.index).year).transform("median")
    crowded = days[stats.poisson.sf(days["size"] - 1, BUSY_SEASON * usual) < 0.01 / len(days)]
    share = crowded["sum"].sum() / rows.amount.sum()
    if share < 0.01:
        return False
    column = f"such as {literal(events[0])}" if events else "which may be the column of dates"
    text = f"""Claims come in crowds, as from a storm: up to {crowded["size"].max():,} on one day
        ({crowded["size"].idxmax():%Y-%m-%d}), and such days hold {share:.0%} of the total. Give
        `event_column`, {column}, or set it to false if these are only days of booking."""
    (remarks.veto if share > CROWDED else remarks.doubt)("rows", text)
    return bool(share > CROWDED)


def _notice_lines(rows: pd.DataFrame, texts: dict[str, pd.Series], remarks: Remarks) -> None:
    logs = rows.amount.transform("log")
    found = []
    for heading, text in texts.items():
        if _NO_LINE.search(heading) or not 2 <= text.nunique() <= MOST_LINES:
            continue
        groups = [each for _, each in logs.groupby(text) if len(each) >= FEWEST_IN_LINE]
        if len(groups) < 2 or np.ptp([each.mean() for each in groups]) < np.log(UNLIKE):
            continue
        if stats.kruskal(*groups).pvalue < 1e-4:
            found.append(literal(heading))
    if found:
        remarks.doubt(
            "rows",
            f"""The typical loss differs more than {UNLIKE} times by {listed(found)}. One tail
            across unlike lines of business can be far too heavy: give `line_column`.""",
        )
