// Long lists: searching, selecting, pasting, and moving down a column.
const plainText = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const shownRows = () => [...main.querySelectorAll("[data-tag]:not([hidden])")];
const boxOf = row => row.querySelector("[name^='select:']");

function reveal(field) {
  field.closest("details")?.setAttribute("open", "");
  field.closest("[data-name]")?.removeAttribute("hidden");
}

function showSelection() {
  const bar = main.querySelector("#for-selected");
  if (!bar) return;
  const count = main.querySelectorAll("[name^='select:']:checked").length;
  bar.hidden = !count;
  bar.querySelector(".selected").textContent = count;
}

function applySearch() {
  const words = plainText(main.querySelector("[data-search]")?.value ?? "").split(/\s+/).filter(Boolean);
  for (const row of main.querySelectorAll("[data-name]")) {
    const text = plainText(`${row.dataset.name} ${row.querySelector(".supplier")?.value ?? ""}`);
    row.hidden = !words.every(word => text.includes(word));
    if (words.length && !row.hidden && row.dataset.place) reveal(row);
  }
}

function selectShown(isSelected) {
  for (const row of main.querySelectorAll("[data-tag]")) boxOf(row).checked = isSelected && !row.hidden;
  showSelection();
}

function pasteInto(field, pasted) {
  const rows = shownRows();
  const below = rows.slice(Math.max(rows.indexOf(field.closest("tr")), 0)).map(row => row.dataset.tag);
  work(() => send("paste", {pasted, at: field.name, below: below.join(" ")}));
}

function moveDown(field, step) {
  const column = [...field.closest("table").querySelectorAll("tbody tr:not([hidden])")]
    .map(row => row.cells[field.closest("td").cellIndex].querySelector("input"));
  const next = column[column.indexOf(field) + step];
  next?.focus();
  next?.select();
}
