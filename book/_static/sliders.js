// Swaps the still picture of `page.explore` for a chart with sliders. The notebook computed every
// curve; `ruinlib/_page/shapes.py` describes the data. This only draws them, at the reader's width.
(() => {
  const SIDE = 1000; // points are thousandths of a panel
  const LETTER = 7; // pixels, a generous width for a digit
  const DASHES = { "--": "7 4", "-.": "9 3 2 3", ":": "2 3" };
  const PIXELS_IN_A_POINT = 4 / 3;

  function add(parent, tag, attributes = {}, text = "") {
    const inChart = tag === "svg" || parent instanceof SVGElement;
    const element = inChart
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  }

  function drawShape(parent, shape, width, height) {
    const group = add(parent, "g", { class: "shape", style: `--own: ${shape.colour}` });
    if (shape.colour === "#000000ff") group.classList.replace("shape", "ink");
    const pixels = (points) =>
      points.map((v, k) => (k % 2 ? height * (1 - v / SIDE) : (width * v) / SIDE).toFixed(1));
    for (const area of shape.areas ?? []) add(group, "polygon", { points: pixels(area) });
    for (const line of shape.lines ?? []) {
      add(group, "polyline", {
        points: pixels(line),
        "stroke-width": PIXELS_IN_A_POINT * shape.width,
        "stroke-dasharray": DASHES[shape.dashes] ?? "none",
      });
    }
    const marks = pixels(shape.marks ?? []);
    for (let k = 0; k < marks.length; k += 2) {
      add(group, "circle", { cx: marks[k], cy: marks[k + 1], r: (PIXELS_IN_A_POINT * shape.size) / 2 });
    }
    return group;
  }

  const depth = (shape) => (shape.areas ? 0 : shape.front ? 2 : 1);
  const widest = (ticks) => LETTER * Math.max(0, ...ticks.map(([, text]) => text.length));

  // Draws the grid and its labels. Returns the area for the curves, with its size.
  function drawAxes(box, { x, y }) {
    const [left, right, top, bottom] = [widest(y.ticks) + 8, widest(x.ticks) / 2 + 2, 8, 22];
    const width = box.clientWidth - left - right;
    const height = Math.min(290, Math.max(200, 0.55 * box.clientWidth));
    box.replaceChildren();
    const svg = add(box, "svg", { width: box.clientWidth, height: height + top + bottom });
    const frame = add(svg, "g", { transform: `translate(${left} ${top})` });
    let free = -Infinity; // where the last label ended; one that would overlap it is left out
    for (const [place, text] of x.ticks) {
      const [at, half] = [(width * place) / SIDE, (LETTER * text.length) / 2];
      add(frame, "path", { class: "grid", d: `M${at} 0V${height}` });
      if (at - half < free) continue;
      add(frame, "text", { x: at, y: height + 16, "text-anchor": "middle" }, text);
      free = at + half + LETTER;
    }
    for (const [place, text] of y.ticks) {
      const at = height * (1 - place / SIDE);
      add(frame, "path", { class: "grid", d: `M0 ${at}H${width}` });
      add(frame, "text", { x: -6, y: at + 4, "text-anchor": "end" }, text);
    }
    add(frame, "path", { class: "axes", d: `M0 0V${height}H${width}` });
    const bleed = 4; // so that a mark on the edge is whole
    const [wide, high] = [width + 2 * bleed, height + 2 * bleed];
    const view = { x: -bleed, y: -bleed, width: wide, height: high };
    return [add(frame, "svg", { ...view, viewBox: Object.values(view).join(" ") }), width, height];
  }

  function drawLegend(legend, shapes) {
    legend.replaceChildren();
    const named = new Map(shapes.filter((x) => x.name).map((x) => [x.name, x]));
    for (const [name, shape] of named) {
      const entry = add(legend, "span");
      const sample = {
        ...shape,
        areas: shape.areas && [[0, 0, 0, SIDE, SIDE, SIDE, SIDE, 0]],
        lines: shape.lines && [[0, SIDE / 2, SIDE, SIDE / 2]],
        marks: shape.marks && [SIDE / 2, SIDE / 2],
      };
      drawShape(add(entry, "svg", { width: 26, height: 10, "aria-hidden": true }), sample, 26, 10);
      entry.append(name);
    }
  }

  function activate(script) {
    const { sliders, panels, fixed, settings } = JSON.parse(script.textContent);
    const still = script.nextElementSibling;
    const root = document.createElement("div");
    root.className = "explorer";
    script.before(root);

    const description = (still.querySelector("img") ?? still).alt;
    const row = add(root, "div", { class: "panels", role: "img", "aria-label": description });
    const boxes = panels.map((panel) => {
      const column = add(row, "div");
      if (panel.title) add(column, "div", { class: "title" }, panel.title);
      add(column, "div", { class: "y" }, `↑ ${panel.y.name}`);
      const box = add(column, "div", { class: "chart" });
      add(column, "div", { class: "x" }, `${panel.x.name} →`);
      return box;
    });
    const controls = sliders.map(({ name, positions, start }) => {
      const label = add(root, "label");
      const value = add(add(label, "span", {}, `${name}: `), "b", { "aria-hidden": true });
      const range = { type: "range", min: 0, max: positions.length - 1, value: start };
      return { value, input: add(label, "input", { ...range, autocomplete: "off" }) };
    });
    // What can change its height comes last, so that a slider stays under the finger.
    const legend = add(root, "div", { class: "key" });
    const sentence = add(root, "p", { "aria-live": "polite" });

    const settingAt = (chosen) =>
      settings[chosen.reduce((index, k, j) => index * sliders[j].positions.length + k, 0)];

    function draw() {
      if (!root.clientWidth) return; // it is folded away
      const setting = settingAt(controls.map(({ input }) => input.valueAsNumber));
      controls.forEach(({ value, input }, j) => {
        value.textContent = sliders[j].positions[input.valueAsNumber];
        input.setAttribute("aria-valuetext", value.textContent);
      });
      panels.forEach((panel, j) => {
        const [area, width, height] = drawAxes(boxes[j], panel);
        const shapes = [...fixed[j], ...setting.shapes[j]].sort((a, b) => depth(a) - depth(b));
        for (const shape of shapes) drawShape(area, shape, width, height);
      });
      drawLegend(legend, [...setting.shapes.flat(), ...fixed.flat()]);
      if (sentence.textContent !== setting.says) sentence.textContent = setting.says;
    }

    still.classList.add("still");
    draw();
    root.addEventListener("input", draw);
    let drawnWidth = root.clientWidth;
    new ResizeObserver(() => {
      if (root.clientWidth !== drawnWidth) requestAnimationFrame(draw);
      drawnWidth = root.clientWidth;
    }).observe(root);
  }

  document.addEventListener("DOMContentLoaded", () => {
    document.querySelectorAll("script.sliders").forEach(activate);
  });
})();
