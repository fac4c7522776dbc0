"""What every slider must do in a browser."""

import json

import nbformat

SHOWN = """control => [
    control.getAttribute('aria-valuetext'),
    [...control.closest('.explorer').querySelectorAll('.panels :is(.shape, .ink)')]
        .map(x => x.innerHTML).join(),
]"""
STICKING_OUT = """chart => [...chart.querySelectorAll('text, input, .key > span')].filter(x => {
    const [inner, outer] = [x.getBoundingClientRect(), chart.getBoundingClientRect()];
    return inner.left < outer.left || inner.right > outer.right;
}).map(x => x.outerHTML)"""
# WCAG's ratio, between the page and its chart's text, and between the page and each opaque curve.
CONTRASTS = """chart => {
    const canvas = document.createElement('canvas').getContext('2d');
    const channels = colour => {
        canvas.clearRect(0, 0, 1, 1);
        canvas.fillStyle = colour;
        canvas.fillRect(0, 0, 1, 1);
        return [...canvas.getImageData(0, 0, 1, 1).data].map(x => x / 255);
    };
    const light = colour => channels(colour).slice(0, 3)
        .map(x => x < 0.04045 ? x / 12.92 : ((x + 0.055) / 1.055) ** 2.4)
        .reduce((sum, x, k) => sum + x * [0.2126, 0.7152, 0.0722][k], 0.05);
    const page = light(getComputedStyle(document.body).backgroundColor);
    const ratio = colour => Math.max(light(colour) / page, page / light(colour));
    const strokes = [...chart.querySelectorAll('polyline')].map(x => getComputedStyle(x).stroke);
    return {
        text: ratio(getComputedStyle(chart.querySelector('text')).fill),
        curves: strokes.filter(x => channels(x)[3] === 1).map(ratio),
    };
}"""


def stored(path):
    outputs = (x for cell in nbformat.read(path, 4).cells for x in cell.get("outputs", []))
    return [x.metadata.sliders for x in outputs if "sliders" in x.get("metadata", {})]


def move_every_slider(tab, count):
    charts = tab.locator(".explorer").all()
    assert len(charts) == count
    for chart in charts:
        figure = chart.locator("..")
        data = json.loads(figure.locator("script.sliders").text_content())
        assert not figure.locator("img").is_visible()
        assert chart.get_by_role("img").first.get_attribute("aria-label")
        for slider in data["sliders"]:
            control = chart.get_by_role("slider", name=slider["name"]).element_handle()
            control.press("Home")
            seen = set()
            for position in slider["positions"]:
                spoken, curves = control.evaluate(SHOWN)
                assert spoken == position
                seen.add(curves)
                tab.keyboard.press("ArrowRight")
            assert len(seen) > len(slider["positions"]) / 2
            assert not any("NaN" in curves for curves in seen)
        assert chart.locator("p").text_content() == data["settings"][-1]["says"] != ""
        assert chart.evaluate(STICKING_OUT) == []
    assert tab.faults == []


def see_every_chart_in_both_themes(tab):
    charts = tab.locator(".explorer").all()
    for theme in ("light", "dark") if charts else ():
        tab.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
        for chart in charts:
            contrasts = chart.evaluate(CONTRASTS)
            assert contrasts["text"] > 7
            assert all(ratio > 2 for ratio in contrasts["curves"])
