"use strict";
// Screens come from the server with every name escaped. Everything else is set as text, never as markup.
const headers = {"X-Token": new URLSearchParams(location.search).get("token")};
const [main, nav, busy, said] = ["main", "nav", "#busy", "#said"].map(name => document.querySelector(name));
const PROGRESS_EVERY = 400;  // milliseconds
let latest = 0;  // the answer to an earlier request is dropped

async function post(path, body) {
  try {
    return await (await fetch(path, {method: "POST", headers, body})).json();
  } catch {
    return {error: "The app is not running any more. Start it again, and open its new address."};
  }
}

const fieldsOf = form => form ? Object.fromEntries(new FormData(form)) : {};

function showFaults({error = "", fields = {}}, focus) {
  said.textContent = error;
  main.querySelectorAll(".error").forEach(note => note.remove());
  main.querySelectorAll("[aria-invalid]").forEach(field => field.removeAttribute("aria-invalid"));
  for (const [name, words] of Object.entries(fields)) {
    const field = main.querySelector(`[name="${name}"]:not([type=hidden])`);
    field?.after(Object.assign(document.createElement("span"), {className: "error", id: `error-${name}`, textContent: words}));
    field?.setAttribute("aria-invalid", "true");
    field?.setAttribute("aria-describedby", `error-${name}`);
  }
  if (focus) main.querySelector("[aria-invalid]")?.focus();
}

function showScreen({screen, html}) {
  main.innerHTML = html;
  nav.hidden = screen === "start";
  for (const button of nav.children) {
    if (button.dataset.do === screen) button.setAttribute("aria-current", "page");
    else button.removeAttribute("aria-current");
  }
  main.querySelector("h1").focus();
  scrollTo(0, 0);
}

function giveSheet({sheet, name, version, said: words}) {
  const href = URL.createObjectURL(new Blob([sheet], {type: "text/csv"}));
  Object.assign(document.createElement("a"), {href, download: name}).click();
  main.querySelectorAll("[name=version]").forEach(field => { field.value = version; });
  said.textContent = words;
}

async function showProgress() {
  const {text = "Working", done, total} = await (await fetch("/progress", {headers})).json();
  const bar = busy.querySelector("progress");
  busy.querySelector("span").textContent = text;
  if (total) bar.value = done / total;
  else bar.removeAttribute("value");
  busy.hidden = !main.hasAttribute("aria-busy");
}

function idle() {
  main.removeAttribute("aria-busy");
  busy.hidden = true;
}

async function work(path, body) {
  const own = ++latest;
  said.textContent = "";
  main.setAttribute("aria-busy", "true");
  const timer = setInterval(showProgress, PROGRESS_EVERY);
  const answer = await post(path, body);
  clearInterval(timer);
  if (own !== latest) return;
  idle();
  if (answer.html) showScreen(answer);
  showFaults(answer, true);
  if (answer.sheet) giveSheet(answer);
}

const act = (name, fields) => work(`/do/${name}`, JSON.stringify(fields));
const upload = file => file && work(`/export?name=${encodeURIComponent(file.name)}`, file);

function showPlan(day, plan, withOrders) {
  for (const key of ["headline", "limit", "cost"]) day.querySelector("." + key).textContent = plan[key];
  for (const row of day.querySelectorAll("[data-place]")) {
    row.querySelector(".waste").textContent = plan.waste[row.dataset.place];
    if (withOrders) row.querySelector("input").value = plan.orders[row.dataset.place];
  }
}

// While one check runs, further typing waits for it, so that checks never queue up.
async function check(day) {
  day.edits = (day.edits ?? 0) + 1;
  if (day.checking) return;
  day.checking = true;
  let answer, seen;
  do {
    seen = day.edits;
    answer = await post("/do/check", JSON.stringify({...fieldsOf(day.closest("form")), day: day.dataset.day}));
  } while (seen !== day.edits && day.edits);
  day.checking = false;
  if (!day.edits) return;  // the slider has moved since
  showFaults(answer.fields && Object.keys(answer.fields).length ? {fields: answer.fields} : answer);
  if (!answer.error) showPlan(day, answer);
}

function setCosts(form, which) {
  const number = field => Number(field.value.replace(",", ".").replace(/[€$£¥%\s]/g, ""));
  const share = number(form.elements.share) / 100;
  showFaults(share > 0 ? {} : {fields: {share: "Write a share, such as 40."}});
  for (const row of share > 0 ? form.querySelectorAll(".grid tbody tr") : []) {
    const [ticked, price, cost] = row.querySelectorAll("input");
    if (ticked.checked && number(price) && (which === "ticked" || !cost.value)) cost.value = +(share * number(price)).toFixed(4);
  }
}

function paste(field, text) {
  let row = field.closest("tr");
  const first = field.closest("td").cellIndex;
  for (const line of text.replace(/\r?\n$/, "").split(/\r?\n/)) {
    line.split("\t").forEach((cell, across) => {
      const target = row?.cells[first + across]?.querySelector("input");
      if (target) target.value = cell.trim();
    });
    row = row?.nextElementSibling;
  }
}

document.addEventListener("click", ({target}) => {
  const button = target.closest("button[type=button]");
  if (button?.dataset.do) act(button.dataset.do, {...fieldsOf(button.form), value: button.value});
  if (button?.dataset.share) setCosts(button.form, button.dataset.share);
});
busy.querySelector("button").addEventListener("click", () => {
  latest++;
  fetch("/progress", {method: "DELETE", headers});
  idle();
  nav.hidden &&= Boolean(main.firstChild);
  said.textContent = "Stopped.";
});
main.addEventListener("submit", event => {
  event.preventDefault();
  if (event.submitter) act(event.target.dataset.do, fieldsOf(event.target));
});
main.addEventListener("input", ({target}) => {
  const day = target.closest("[data-day]");
  if (!day) return;
  if (target.type !== "range") return check(day);
  const plan = JSON.parse(day.dataset.plans)[target.value];
  day.edits = 0;
  showFaults({});
  showPlan(day, plan, true);
  target.setAttribute("aria-valuetext", plan.limit);
});
main.addEventListener("change", ({target}) => target.type === "file" && upload(target.files[0]));
main.addEventListener("paste", event => {
  const text = event.clipboardData.getData("text");
  if (!event.target.matches(".grid td input") || !/[\t\n]/.test(text)) return;
  event.preventDefault();
  paste(event.target, text);
});
document.addEventListener("dragover", event => event.preventDefault());
document.addEventListener("drop", event => {
  event.preventDefault();
  upload(event.dataTransfer.files[0]);
});
act("orders", {});
