"use strict";

// Sorts a table by the column whose heading was clicked. Undefined figures stay last.
function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const was = heading.getAttribute("aria-sort");
  const reversed = { ascending: "descending", descending: "ascending" };
  const order = reversed[was] ?? heading.dataset.first ?? "ascending";
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", order);

  const sign = order === "ascending" ? 1 : -1;
  const compare = (a, b) => {
    if (a.tagName === "TH") return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    const [x, y] = [a.dataset.value, b.dataset.value];
    if (x === undefined || y === undefined) return (x === undefined) - (y === undefined);
    return sign * (x - y);
  };
  const column = heading.cellIndex;
  body.append(...[...body.rows].sort((a, b) => compare(a.cells[column], b.cells[column])));
}

document.addEventListener("click", (event) => {
  const heading = event.target.closest(".sortable thead th");
  if (heading) sortBy(heading);
});

// Paper cannot be unfolded.
addEventListener("beforeprint", () => {
  for (const family of document.querySelectorAll("details.family")) family.open = true;
});

// Lights up one contender in every table and chart.
let lit;
document.addEventListener("pointerover", (event) => {
  const key = event.target.closest("[data-key]")?.dataset.key;
  if (key === lit) return;
  lit = key;
  for (const element of document.querySelectorAll(".lit")) element.classList.remove("lit");
  for (const element of document.querySelectorAll(`[data-key="${key}"]`)) element.classList.add("lit");
});
