// A day's orders: typed, taken from the slider, and checked by the server.
const FOLLOW_AFTER = 1500;  // milliseconds without an edit, after which the later days are planned again
let following;

const rowsOf = day => [...day.querySelectorAll("[data-place]")];

function showFigures(day, figures) {
  for (const key of ["headline", "limit", "cost"]) day.querySelector("." + key).textContent = figures[key];
  const lines = figures.suppliers.map(textContent => Object.assign(document.createElement("li"), {textContent}));
  day.querySelector(".suppliers").replaceChildren(...lines);
  for (const row of rowsOf(day)) row.querySelector(".waste").textContent = figures.waste[row.dataset.place];
}

// While one check runs, further typing waits for it, so that checks never queue up.
async function check(day) {
  day.edits = (day.edits ?? 0) + 1;
  if (day.checking) return;
  day.checking = true;
  let answer, seen;
  do {
    seen = day.edits;
    answer = await ask("check", {day: day.dataset.day});
  } while (seen !== day.edits && day.edits);
  day.checking = false;
  if (!day.edits || !day.isConnected) return;  // the slider has moved since, or the screen has gone
  markFields(answer.fields);
  if (!answer.error) showFigures(day, answer);
  else if (!Object.keys(answer.fields ?? {}).length) say(answer.error, true);
}

async function planLaterDays(day) {
  const drafts = JSON.stringify(memory.drafts);
  const answer = await ask("orders", {});
  if (!day.isConnected || answer.version !== version || drafts !== JSON.stringify(memory.drafts)) return;
  const fresh = Object.assign(document.createElement("template"), {innerHTML: answer.html}).content;
  const focused = document.activeElement.name;
  for (const later of fresh.querySelectorAll("[data-day]")) {
    if (later.dataset.day <= day.dataset.day) continue;
    main.querySelector(`[data-day="${later.dataset.day}"]`)?.replaceWith(later);
    restoreDrafts(later);
  }
  applySearch();
  if (focused) named(focused)?.focus({preventScroll: true});
}

function followLater(day) {
  if (!day.closest("[data-carries]") || !day.nextElementSibling?.dataset.day) return;
  const earliest = following?.day.isConnected && following.day.dataset.day < day.dataset.day ? following.day : day;
  clearTimeout(following?.timer);
  following = {day: earliest, timer: setTimeout(() => planLaterDays(earliest), FOLLOW_AFTER)};
}

// What was typed or recorded stays, and the other orders follow the slider.
function slide(day, slider) {
  const plan = JSON.parse(day.dataset.plans)[slider.value];
  const isRecorded = "recorded" in day.dataset;
  memory.drafts[slider.name] = slider.value;
  remember();
  slider.setAttribute("aria-valuetext", plan.limit);
  for (const row of rowsOf(day)) {
    const field = row.querySelector("input");
    const advice = row.querySelector(".advice").textContent = plan.orders[row.dataset.place];
    if (!isRecorded) field.defaultValue = advice;
    if (!isRecorded && !(field.name in memory.drafts)) field.value = advice;
  }
  followLater(day);
  if (isRecorded || day.querySelector(".typed")) return check(day);
  day.edits = 0;
  markFields();
  showFigures(day, plan);
}

function useAdvice(day) {
  fill(Object.fromEntries(rowsOf(day).map(row => [row.querySelector("input").name, row.querySelector(".advice").textContent])));
  check(day);
  followLater(day);
}

// The store and the days. What they say is always what is shown, or is about to be.
const CHOOSE_AFTER = 700;  // milliseconds, since a date changes while it is typed
let choosing;

const choosers = () => [...main.querySelectorAll("[data-view]")];
const resetChoosers = () => choosers().forEach(field => { field.value = savedValue(field); });
const hasNewChoice = () => choosers().some(field => field.value !== savedValue(field));

function showChosen(words = "") {
  clearTimeout(choosing);
  const [first, last] = ["first", "last"].map(key => main.querySelector(`[data-view=${key}]`));
  const view = {store: main.querySelector("[data-view=store]")?.value ?? ""};
  if (first && [first, last].some(field => field.value !== field.defaultValue)) {
    const onlyFirst = last.value === last.defaultValue;
    const movesAlong = onlyFirst && (first.defaultValue === last.defaultValue || first.value > last.value);
    Object.assign(view, {first: first.value, last: movesAlong ? first.value : last.value});
  }
  work(() => open(memory.screen, view, words));
}

function choose(field) {
  clearTimeout(choosing);
  if (field.type !== "date") return showChosen();
  const showWhenIdle = () => isBusy() ? choosing = setTimeout(showWhenIdle, CHOOSE_AFTER) : hasNewChoice() && showChosen();
  if (!field.value.startsWith("0") && field.value) choosing = setTimeout(showWhenIdle, CHOOSE_AFTER);
}
