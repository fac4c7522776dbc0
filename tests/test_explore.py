"""What ``page.explore`` stores for the browser, and what it leaves in the still picture."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ruinlib import page
from ruinlib._page import sliders


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


@pytest.fixture
def explore(ax, monkeypatch):
    def explore(draw, *given):
        shown = []
        monkeypatch.setattr(sliders, "display", lambda x, metadata: shown.append((x, metadata)))
        page.explore(ax.figure, draw, *given)
        explore.still, metadata = shown[0]
        return json.loads(metadata["sliders"])

    return explore


def test_a_curve_is_where_the_ticks_say_on_a_logarithmic_axis(ax, explore):
    ax.set(xlim=(0, 4e6), xticks=[0, 1e6], yscale="log", ylim=(1e-4, 1))
    u = np.linspace(0, 4e6, 50)

    def draw(rate):
        ax.plot(u, 10 ** (-rate * u / 1e6))

    data = explore(draw, page.Slider("rate", [0.5, 2], start=1))
    assert data["panels"][0]["x"]["ticks"] == [[0, "0"], [250, "1m"]]
    assert [500, "0.01"] in data["panels"][0]["y"]["ticks"]
    ends = [setting["shapes"][0][0]["lines"][0][-2:] for setting in data["settings"]]
    assert np.allclose(ends, [[1000, 500], [1000, 0], [500, 0]], atol=1)  # the last is cut off


def test_limits_take_in_every_position_and_a_formatter_is_kept(ax, explore):
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.margins(0)
    ax.axvline(1, label="fixed")

    def draw(height):
        ax.plot([0, 2], [0, height], marker="o")
        ax.fill_between([0, 2], height / 2)

    data = explore(draw, page.Slider("height", [0.2, 1], start=0.2))
    assert data["panels"][0]["y"]["ticks"][-1] == [1000, "100%"]
    assert data["fixed"][0][0]["lines"] == [[500, 0, 500, 1000]]
    area, curve = data["settings"][0]["shapes"][0]
    assert curve["marks"] == [0, 0, 1000, 200]
    assert set(area["areas"][0][1::2]) == {0, 100}


def test_an_area_on_a_logarithmic_axis_may_reach_down_to_zero(ax, explore):
    ax.set(xlim=(0, 1), yscale="log", ylim=(1e-4, 1))

    def draw(top):
        ax.fill_between([0, 0.5], 1e-3, top)
        ax.fill_between([0, 0.5], top)
        ax.axvspan(0.25, 0.5)

    band, to_zero, span = explore(draw, page.Slider("top", [], 0.1))["settings"][0]["shapes"][0]
    assert set(band["areas"][0][1::2]) == {250, 750}
    assert set(to_zero["areas"][0][1::2]) == {-1000, 750}
    assert set(span["areas"][0]) == {0, 250, 500, 1000}


def test_a_gap_in_a_curve_stays_a_gap_and_steps_stay_steps(ax, explore):
    ax.set(xlim=(0, 4), ylim=(0, 4))

    def draw(y):
        ax.plot(range(5), [y, y, np.nan, y, y])
        ax.step([0, 1], [y, 3], where="post")
        ax.plot([0, 1], [np.inf, np.nan], marker="o")

    broken, steps, nothing = explore(draw, page.Slider("y", [], 1))["settings"][0]["shapes"][0]
    assert broken["lines"] == [[0, 250, 250, 250], [750, 250, 1000, 250]]
    assert steps["lines"] == [[0, 250, 250, 250, 250, 750]]
    assert nothing["lines"] == nothing["marks"] == []


def test_two_sliders_give_every_pair_and_the_still_picture_shows_the_start_and_the_ends(
    ax, explore
):
    def draw(a, b):
        ax.plot([a, b], label="main")
        ax.plot([b, a])
        return f"{a}, {b}"

    data = explore(draw, page.Slider("a", [3, 1], start=2), page.Slider("b", [10, 20], start=20))
    assert [x["says"] for x in data["settings"]] == [f"{a}, {b}" for a in "123" for b in (10, 20)]
    assert [slider["start"] for slider in data["sliders"]] == [1, 1]
    panels = explore.still.axes
    assert [axes.get_title() for axes in panels] == ["a: 1", "a: 2", "a: 3"]
    assert [axes.texts[0].get_text() for axes in panels] == ["1, 20", "2, 20", "3, 20"]
    for axes, setting in zip(panels, data["settings"][1::2], strict=True):
        curves = [line.get_xydata().ravel().tolist() for line in axes.lines]
        assert curves == [shape["lines"][0] for shape in setting["shapes"][0]]
    assert explore.still.legends[0].get_title().get_text().startswith("b: 20.")


@pytest.mark.parametrize(
    ("start", "stills", "shown"), [(1, (), "135"), (4, (), "145"), (1, (4, 2), "24")]
)
def test_the_settings_of_the_still_picture(ax, explore, start, stills, shown):
    slider = page.Slider("a", iter(range(1, 6)), start, stills=stills)
    explore(lambda a: ax.plot([0, a]) and None, slider)
    assert [axes.get_title() for axes in explore.still.axes] == [f"a: {x}" for x in shown]


def test_a_name_stands_on_its_curve_unless_it_could_be_taken_for_another(ax, explore):
    ax.set(ylim=(0, 1))
    for height, name in [(0.2, "alone"), (0.7, "one twin"), (0.701, "the other")]:
        ax.axhline(height, label=name)
    explore(lambda _: None, page.Slider("a", [], 1))
    assert [text.get_text() for text in explore.still.axes[0].texts] == ["", "alone"]
    assert [x.get_text() for x in explore.still.legends[0].texts] == ["one twin", "the other"]


def test_of_two_values_that_read_alike_the_start_is_kept():
    assert page.Slider("x", [0.2, 0.3], 0.204, ".0%").positions() == {"20%": 0.204, "30%": 0.3}


def test_what_the_browser_could_not_show_is_refused(ax, explore):
    slider = page.Slider("x", [1, 2], 1)
    with pytest.raises(ValueError, match="needs numbers"):
        explore(print, page.Slider("x", [1, np.nan], 1))
    with pytest.raises(ValueError, match="1 to 200 settings, got 400"):
        explore(print, *[page.Slider("x", range(20), 1)] * 2)
    with pytest.raises(ValueError, match="plain text"):
        explore(lambda _: r"$\psi$", slider)
    with pytest.raises(ValueError, match="lines, marks and areas"):
        explore(lambda x: ax.scatter(x, x) and None, slider)
