"""A code page is a guess. It may garble words, but the amounts must not depend on it."""

import numpy as np
import pytest

import ruinlib as rl
from ruinlib._reading import decoding

# An encoding, a heading, a place and a currency
LANGUAGES = [
    ("cp874", "ค่าเสียหาย", "กรุงเทพ", "฿"),
    ("cp932", "被害額", "東京", "円"),
    ("cp936", "损失金额", "北京", "元"),
    ("cp949", "비용", "부산", "원"),
    ("cp950", "賠償", "高雄", "元"),
    ("cp1250", "Wartość szkody", "Łódź", "zł"),
    ("cp1250", "Částka", "Brno", "Kč"),
    ("cp1251", "Убыток", "Tula", "руб."),
    ("cp1252", "Schäden", "Köln", "€"),
    ("cp1252", "Paid", "Leeds", "£"),
    ("cp1253", "Κόστος", "Αθήνα", "€"),
    ("cp1254", "Ödenen tutarı", "İzmir", "€"),
    ("cp1255", "סכום הנזק", "חיפה", "₪"),
    ("cp1256", "التكلفة", "الرياض", "$"),
    ("cp1257", "Žala", "Šiauliai", "€"),
    ("cp1258", "Chi phí", "Đông Hà", "₫"),
]


def claims(heading, place, form, rows):
    """The text of a file, and its losses."""
    losses = np.random.default_rng(1).lognormal(7, 1, rows).round(2).tolist()
    lines = [f"Place;{heading}", *(f"{place};{form.format(loss)}" for loss in losses)]
    return "\r\n".join(lines), losses


@pytest.mark.parametrize(("encoding", "heading", "place", "currency"), LANGUAGES)
@pytest.mark.parametrize(("form", "rows"), [("{:.2f}", 6), ("{:,.2f} ¤", 200), ("¤{:.2f}", 6)])
def test_amounts_in_every_code_page(read, encoding, heading, place, currency, form, rows):
    text, losses = claims(heading, place, form.replace("¤", currency), rows)
    guessed = read(text, save_as=encoding)
    assert guessed.losses.tolist() == losses
    assert any("give encoding" in note for note in guessed.notes) == (not text.isascii())
    told = read(text, heading, save_as=encoding, encoding=encoding)
    assert (told.columns, told.losses.tolist(), told.notes) == ((heading,), losses, ())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("heading", ["Schäden", "Убыток", "损失"])
def test_unicode_needs_no_guess(read, encoding, heading):
    text, losses = claims(heading, "Ulm", "{:.2f} €", 6)
    found = read(text, heading.upper(), save_as=encoding)
    assert (found.columns, found.losses.tolist(), found.notes) == ((heading,), losses, ())


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_whole_file_is_judged(read, encoding):
    text = "Place;Loss\n" + f"{'x' * 999};5\n" * 300 + "Ulm;7 €\n"
    assert read(text, save_as=encoding).losses.tolist() == [5] * 300 + [7]


def test_a_column_that_is_not_found_points_to_the_encoding(read):
    text, _ = claims("Schäden", "Köln", "{:.2f}", 6)
    with pytest.raises(ValueError, match=r"'Schäden' is not among.*taken to be in .*give encoding"):
        read(text, "Schäden", save_as="cp850")
    assert read(text, "Schäden", save_as="cp850", encoding="cp850").columns == ("Schäden",)


def test_a_delimiter_is_not_swallowed_by_a_letter(read, monkeypatch):
    text = "Name|Paid|Tax\nAndré|100|1\nPaul|250|2\nRené|70|3\n"
    monkeypatch.setattr(decoding, "ENCODINGS", ["cp932"])  # to which "é|" is one character
    with pytest.raises(ValueError, match="half a letter; give encoding"):
        read(text, "Paid", save_as="cp1252")
    assert read(text, "Paid", save_as="cp1252", encoding="cp1252").losses.tolist() == [100, 250, 70]


def test_a_refusal_owns_up_to_the_code_page(read):
    with pytest.raises(ValueError, match=r"row 3 has a negative loss.*taken to be in cp\d+"):
        read("Ort,Betrag\nKöln,100\nUlm,-5\n", save_as="cp1252")


@pytest.mark.parametrize("encoding", ["utf-8", "klingon"])
def test_an_encoding_that_does_not_fit(read, encoding):
    with pytest.raises(ValueError, match=f"not text in the encoding '{encoding}'"):
        read("Höhe\n5\n", save_as="cp1252", encoding=encoding)


@pytest.mark.parametrize("sign", ["лв.", "Ł", "ฃ", "z³", "ฟ๘", "\ufffd"])
@pytest.mark.parametrize("lines", ["Age;Paid\n31;{}\n45;{}\n28;{}\n", "Paid\n{}\n{}\n{}\n"])
def test_an_unknown_sign_beside_every_amount_is_a_currency(read, sign, lines):
    found = read(lines.format(*(f"{x} {sign}" for x in ("1,200.50", 350, 75))), "Paid")
    assert found.losses.tolist() == [1200.5, 350, 75]
    assert found.notes == (f"The sign '{sign}' beside the amounts is taken for a currency.",)


def test_amounts_with_an_unknown_sign_are_not_passed_over_for_their_neighbour(read):
    with pytest.raises(rl.AmbiguousColumnError) as refusal:
        read("Age;Paid\n31;ฃ1200\n45;ฃ350\n28;ฃ75\n")
    assert refusal.value.columns == ("Paid", "Age")


@pytest.mark.parametrize(
    "cells",
    [
        ["Зона 3", "Зона 1", "Зона 3"],
        ["2019年", "2019年", "2021年"],
        ["事故101", "事故102", "事故103"],
        ["№5310", "№771", "№902"],
        ["120 m²", "85 m²", "310 m²"],
    ],
)
def test_other_words_beside_numbers_are_no_currency(read, cells):
    text = "Kind;Paid\n{};100\n{};250\n{};70\n".format(*cells)
    assert read(text).losses.tolist() == [100, 250, 70]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Paid\n120万\n350万\n4000\n700万\n", "row 2 has an unknown sign.*row 4 has none"),
        ("Paid\n1200\n3500\n400万\n7000\n", "row 4 has a loss that cannot be read"),
        ("Paid\nฃ120\nฃ350\n$400\nฃ700\n", "one currency"),
        ("Paid\nฃ120\nฃ350\nฅ400\nฃ700\n", "row 4 has a loss that cannot be read"),
        ("Unit,Paid\nฃ,100\n$,250\nฃ,70\n", "one currency"),
        ("Currency,Paid\nฃ,100\nฅ,250\nฃ,70\n", "one currency"),
        ("Unit,Paid\n£,100\n$,250\n£,70\n".encode("cp1252"), "one currency"),
    ],
)
def test_an_unknown_sign_does_not_hide_a_second_unit(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
