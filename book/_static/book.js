const arrivedByLink = performance.getEntriesByType("navigation")[0]?.type === "navigate";

// While a page loads, its scripts would have all of it laid out several times. So the sections out
// of sight wait until the end, unless the browser has a place among them to scroll to.
if (arrivedByLink && !location.hash) {
  document.documentElement.classList.add("loading");
}

// A search result that is a whole page opens at the first of the words, and marks them all. Sphinx
// would mark them itself, but this theme makes it take every page for the search page.
document.addEventListener("click", ({ target }) => {
  const result = target.closest("#search-results a");
  if (!result || result.hash) return;
  const highlight = localStorage.getItem("sphinx_highlight_terms");
  if (highlight) result.search = new URLSearchParams({ highlight });
});
document.addEventListener("DOMContentLoaded", () => {
  if (new URLSearchParams(location.search).has("highlight")) SphinxHighlight.highlightSearchWords();
});

// On a phone the contents are a drawer, which would stay over the section that was chosen.
document.addEventListener("click", ({ target }) => {
  target.closest("dialog a[href]")?.closest("dialog").close();
});

// Paper is white, whatever the theme of the screen.
window.addEventListener("beforeprint", () => {
  const { dataset } = document.documentElement;
  const theme = dataset.theme;
  dataset.theme = "light";
  window.addEventListener("afterprint", () => (dataset.theme = theme), { once: true });
});

// Formulas and charts change the page's height after the browser has jumped to a link's target.
// So jump again when they are drawn, unless the reader has moved on.
const FOLDED = "details:not([open]), .toggle-hidden";
let holdsTarget = arrivedByLink;
for (const action of ["wheel", "pointerdown", "keydown"]) {
  window.addEventListener(action, () => (holdsTarget = false), { once: true, passive: true });
}
function returnToTarget() {
  const marked = [...document.querySelectorAll("article .highlighted")];
  const target = document.querySelector(":target") ?? marked.find((x) => x.offsetParent && !x.closest(FOLDED));
  if (holdsTarget) target?.scrollIntoView({ behavior: "instant" });
}

// Two things that MathJax 3 leaves undone: it neither shrinks a wide equation nor keeps a full
// stop on the line of the formula before it.
window.addEventListener("load", async () => {
  try {
    await window.MathJax?.startup?.promise;
  } finally {
    document.documentElement.classList.remove("loading");
  }

  const fit = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const formula = target.querySelector("mjx-math");
      if (!formula || !target.clientWidth) continue;
      formula.style.fontSize = "";
      const share = formula.parentElement.clientWidth / formula.getBoundingClientRect().width;
      if (share < 1) formula.style.fontSize = `${Math.floor(98 * share)}%`;
    }
  });
  document.querySelectorAll("div.math").forEach((equation) => fit.observe(equation));

  for (const formula of document.querySelectorAll("span.math")) {
    const after = formula.nextSibling;
    const marks = after?.nodeType === Node.TEXT_NODE && after.data.match(/^[.,;:?)]+/);
    if (!marks) continue;
    const both = document.createElement("span");
    both.style.whiteSpace = "nowrap";
    formula.before(both);
    both.append(formula, marks[0]);
    after.deleteData(0, marks[0].length);
  }

  // The equations are fitted in the next frame.
  requestAnimationFrame(() => requestAnimationFrame(returnToTarget));
});
