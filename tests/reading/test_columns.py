"""Blank cells, the policies' terms, and the choice among columns."""

import numpy as np
import pytest

import ruinlib as rl

BLANKS = ["", " ", "NA", "n/a", "NULL", "-"]


@pytest.mark.parametrize("blank", BLANKS)
@pytest.mark.parametrize("row", [2, 3, 5])
@pytest.mark.parametrize("foot", ["", "Total,Fire,420\n"])
def test_a_blank_amount_is_left_out_on_request(read, blank, row, foot):
    lines = ["Year,Cause,Loss\n", "2011,Fire,100\n", "2012,Ice,250\n", "2013,Fire,70\n", foot]
    lines.insert(row - 1, f"2020,Hail,{blank}\n")
    with pytest.raises(ValueError, match=f"row {row} has no loss.*drop_blank=True"):
        read("".join(lines))
    found = read("".join(lines), drop_blank=True)
    assert found.losses.tolist() == [100, 250, 70]
    assert found.dates.astype(str).tolist() == ["2011", "2012", "2013"]
    assert f"Row {row}: left out for a blank amount." in found.notes


def test_a_blank_beside_an_amount_does_not_cost_the_amount(read):
    text = "Name,House,Contents\nA,100,20\nB,,35\nC,,\nD,70,5\n"
    found = read(text, ["House", "Contents"], drop_blank=True)
    assert found.losses.tolist() == [[100, 20], [0, 35], [70, 5]]
    assert found.notes == (
        "Row 3: a blank beside an amount, read as 0.",
        "Row 4: left out for a blank amount.",
    )


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["5", "", "lots"], "row 4 has a loss that cannot be read"),
        (["5", "", "#N/A"], "row 4 has a loss that cannot be read"),
        (["5", "", "-6"], "row 4 has a negative loss"),
        (["", "NA", ""], "every row has a blank amount"),
    ],
)
def test_leaving_out_blanks_excuses_nothing_else(read, cells, message):
    with pytest.raises(ValueError, match=message):
        read("Age,Loss\n31,{}\n45,{}\n28,{}\n".format(*cells), "Loss", drop_blank=True)


@pytest.mark.parametrize("none", [*BLANKS, "inf", "Inf", "∞", "Unlimited", "no limit"])
@pytest.mark.parametrize("column", [None, "Loss"])
def test_a_limit_may_be_absent(read, none, column):
    text = f"Loss;Limit\n100,5;{none}\n250;20.000\n70;{none}\n90;{none}\n"
    found = read(text, column, limit_column="limit")
    assert found.losses.tolist() == [100.5, 250, 70, 90]
    assert found.limits.tolist() == [np.inf, 20_000, np.inf, np.inf]
    assert found.thresholds is None
    assert found.notes == ("Rows 2, 4, 5: taken to have no limit in 'Limit'.",)


def test_a_row_that_is_left_out_takes_its_terms_with_it(read):
    text = (
        "Name,House,Contents,Loss,Excess,Limit\n"
        "A,80,20,100,10,500\nB,,,,20,600\nC,-5,0,-5,30,700\nD,50,20,70,,\nTotal,125,40,165,,\n"
    )
    found = read(
        text,
        "Loss",
        limit_column="Limit",
        threshold_column="Excess",
        drop_blank=True,
        drop_negative=True,
    )
    assert found.losses.tolist() == [100, 70]
    assert found.limits.tolist() == [500, np.inf]
    assert found.thresholds.tolist() == [10, 0]
    assert list(found.parts) == ["House", "Contents"]


def test_the_remaining_columns_are_kept_as_labels(read):
    text = "No,Line,Year,Loss,Limit\n007,Fire,2020,5,9\n008,Car,2020,,9\n009,,2021,7,9\n"
    found = read(text, limit_column="Limit", drop_blank=True)
    labels = {name: cells.tolist() for name, cells in found.labels.items()}
    assert labels == {"No": ["007", "009"], "Line": ["Fire", ""]}


def test_a_blank_limit_is_no_sign_of_a_subtotal(read):
    text = "Loss,Limit\n100,none\n200,none\n300,\n50,none\n80,900\n"
    assert read(text, limit_column="Limit").losses.tolist() == [100, 200, 300, 50, 80]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1m", "row 3 has a limit that cannot"),
        ("-1", "row 3 has a negative"),
        ("$9", "one currency"),
    ],
)
def test_a_bad_limit_names_its_row(read, cell, message):
    with pytest.raises(ValueError, match=message):
        read(f"Loss,Limit\n€5,100\n€7,{cell}\n", limit_column="Limit")


def test_terms_are_named_in_their_own_arguments(read):
    with pytest.raises(ValueError, match=r"limit_column 'Limt' is not among.*mean 'Limit'"):
        read("Loss,Limit\n5,100\n7,100\n", limit_column="Limt")
    with pytest.raises(ValueError, match="'Loss' holds the losses, so limit_column"):
        read("Loss,Limit\n5,100\n7,100\n", "Loss", limit_column="Loss")


@pytest.mark.parametrize(
    ("heading", "likeliest"),
    [
        ("ATTORNEY,CLMAGE,LOSS", "LOSS"),
        ("ClaimCount,PolicyLimit,ClaimAmount", "ClaimAmount"),
        ("Paid Loss,Outstanding Reserve,Incurred Loss", "Incurred Loss"),
        ("Loss ratio,Sum insured,x", "x"),
        ("a,b,c", "b"),
    ],
)
def test_the_likeliest_losses_are_offered_first(read, heading, likeliest):
    with pytest.raises(rl.AmbiguousColumnError, match=rf"columns \['{likeliest}'") as refusal:
        read(f"{heading}\n1,50,34\n2,28,10\n1,5,3\n1,32,11\n2,30,1\n")
    assert refusal.value.columns[0] == likeliest
    assert sorted(refusal.value.columns) == sorted(heading.split(","))


def test_the_likeliest_dates_are_offered_first(read):
    text = "Last payment date,Reported Date,Loss Date,Paid,Reserve\n"
    text += "2020-03-01,2020-02-01,2020-01-15,5,1\n2020-03-02,2020-02-02,2020-01-16,7,9\n"
    found = read(text, "Paid")
    assert found.dates is None
    assert found.date_choices == ("Loss Date", "Reported Date", "Last payment date")
    assert read(text, "Paid", date_column="Loss Date").date_choices == ()
    assert read(text, "Paid", date_column=False).date_choices == ()
    with pytest.raises(rl.AmbiguousColumnError, match=r"give column.*\['Loss Date'.*date_column"):
        read(text)
