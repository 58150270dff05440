"use strict";
const byId = (id) => document.getElementById(id);

// A cell's key is lower for the better value, so the first click puts the best on top.
function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of byId("headings").cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const body = byId("ranking").tBodies[0];
  body.append(...[...body.rows].sort((first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    if (a.dataset.key === undefined) return sign * a.textContent.localeCompare(b.textContent);
    const missing = (a.dataset.key === "") - (b.dataset.key === "");
    return missing || sign * (a.dataset.key - b.dataset.key);
  }));
}

for (const heading of document.querySelectorAll("#headings [scope=col]")) {
  const button = document.createElement("button");
  button.title = "Sort by this column";
  button.append(...heading.childNodes);
  heading.append(button);
  heading.addEventListener("click", () => sortBy(heading));
}

byId("split").hidden = false;
byId("split").addEventListener("input", (event) => {
  byId("swipe").style.setProperty("--split", event.target.value + "%");
});

const crops = [...document.querySelectorAll(".crops img")];
for (const side of ["before", "after"]) {
  const label = byId(side + "-name");
  const choice = document.createElement("select");
  choice.setAttribute("aria-label", side === "before" ? "Left picture" : "Right picture");
  for (const crop of crops) choice.add(new Option(crop.alt, "", false, crop.alt === label.textContent));
  choice.addEventListener("change", () => { byId(side).src = crops[choice.selectedIndex].src; });
  label.replaceChildren(choice);
}
