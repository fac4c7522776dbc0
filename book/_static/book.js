// While a page loads, its scripts would have all of it laid out several times. So the sections out
// of sight wait until the end, unless the browser has a place among them to scroll to.
if (!location.hash && performance.getEntriesByType("navigation")[0]?.type === "navigate") {
  document.documentElement.classList.add("loading");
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
});
