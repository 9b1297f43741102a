"use strict";
// Everything that came from a user's files is set as text, never as markup.
const views = [...document.querySelectorAll("article, aside")];
for (const view of views) {
  const slider = view.querySelector("input[type=range]");
  if (!slider) continue;
  const plans = JSON.parse(view.dataset.plans);
  const show = () => {
    const plan = plans[slider.value];
    for (const key of ["headline", "limit", "cost"]) view.querySelector("." + key).textContent = plan[key];
    view.querySelectorAll("td.order").forEach((cell, row) => { cell.textContent = plan.orders[row]; });
    view.querySelectorAll("td.packs").forEach((cell, row) => { cell.textContent = plan.packs[row]; });
    view.querySelectorAll("td.waste").forEach((cell, row) => { cell.textContent = plan.waste[row]; });
    view.querySelectorAll(".of-plan").forEach((part, number) => { part.hidden = number !== Number(slider.value); });
    slider.setAttribute("aria-valuetext", plan.limit);
  };
  slider.addEventListener("input", show);
  slider.closest(".slider").hidden = false;
  show();
}
const chooser = document.querySelector("nav");
if (chooser) {
  const selects = [...chooser.querySelectorAll("select")];
  const choose = () => {
    for (const view of views) {
      view.hidden = !selects.every(({name, value}) => value === "" || view.dataset[name] === "" || view.dataset[name] === value);
    }
  };
  chooser.addEventListener("change", choose);
  chooser.hidden = false;
  choose();
}
