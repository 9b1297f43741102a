"use strict";
// Screens come from the server with every name escaped. Everything else is set as text, never as markup.
const headers = {"X-Token": new URLSearchParams(location.search).get("token")};
const [main, nav, busy, said, undo] = ["main", "nav", "#busy", "#said", "#undo"].map(name => document.querySelector(name));
const stepBack = nav.querySelector("#step-back");
const PROGRESS_EVERY = 400;  // milliseconds
const memory = {screen: "orders", view: {}, drafts: {}, ...JSON.parse(sessionStorage.getItem("newsvar"))};
let version = "";  // of the files, as the screen shows them
let isStopped = false;

const remember = () => sessionStorage.setItem("newsvar", JSON.stringify(memory));
const named = name => main.querySelector(`[name="${CSS.escape(name)}"]`);
const valueOf = field => field.type === "checkbox" ? (field.checked ? "on" : "") : field.value;
const isBusy = () => main.hasAttribute("aria-busy");
const shownFields = () => Object.fromEntries([...main.querySelectorAll("[name]")].map(field => [field.name, valueOf(field)]));

async function post(path, body) {
  try {
    return await (await fetch(path, {method: "POST", headers, body})).json();
  } catch {
    return {error: "The app is not running any more. Start it again, and open its new address."};
  }
}

const ask = (name, fields) =>
  post(`/do/${name}`, JSON.stringify({screen: memory.screen, version, ...memory.view, ...memory.drafts, ...fields}));

function say(words, isFault = false) {
  said.textContent = words;
  said.parentElement.className = words ? (isFault ? "alarm" : "done") : "";
  if (isFault) undo.hidden = true;
}

function markFields(fields = {}) {
  main.querySelectorAll(".error").forEach(note => note.remove());
  main.querySelectorAll("[aria-invalid]").forEach(field => field.removeAttribute("aria-invalid"));
  for (const [name, words] of Object.entries(fields)) {
    const field = named(name) ?? named(`shown-${name}`);
    field?.after(Object.assign(document.createElement("span"), {className: "error", id: `error-${name}`, textContent: words}));
    field?.setAttribute("aria-invalid", "true");
    field?.setAttribute("aria-describedby", `error-${name}`);
  }
}

function showFault({error, fields}) {
  say(error, true);
  markFields(fields);
  const first = main.querySelector("[aria-invalid]");
  if (!first) return said.scrollIntoView({block: "nearest"});
  main.querySelectorAll("[aria-invalid]").forEach(reveal);
  first.focus();
}

function showScreen(answer) {
  const chooser = document.activeElement.dataset.view;
  ({version} = answer);
  Object.assign(memory, {screen: answer.screen, view: answer.view});
  remember();
  main.innerHTML = answer.html;
  document.body.dataset.screen = answer.screen;
  nav.hidden = answer.screen === "start" && !answer.undo;
  Object.assign(stepBack, {hidden: !answer.undo, title: answer.undo});
  for (const button of nav.children) button.ariaCurrent = button.dataset.do === answer.screen ? "page" : null;
  restoreDrafts(main);
  markFields(answer.fields);
  (main.querySelector(`[data-view="${chooser}"]`) ?? main.querySelector("h1")).focus();
  scrollTo(0, 0);
}

async function open(screen, view = {}, words = "") {
  const answer = await ask(screen, view);
  if (answer.error) {
    nav.hidden &&= Boolean(main.firstChild);
    resetChoosers();
    return showFault({...answer, error: `${words} ${answer.error}`.trim()});
  }
  showScreen(answer);
  say([words, answer.said].filter(Boolean).join(" "));
}

async function fillParts() {
  for (const part of main.querySelectorAll("[data-part]:empty")) {
    const answer = await ask(part.dataset.part, {});
    if (answer.error) showFault(answer);
    else part.innerHTML = answer.part;
  }
}

async function afterChange(answer, isUndo) {
  forgetDrafts(answer.saved);
  Object.assign(memory.view, answer.view);
  await open(answer.next, {}, answer.said);
  undo.hidden = isUndo || !answer.undo;
  undo.dataset.version = answer.version;
}

async function send(name, fields) {
  let answer = await ask(name, fields);
  if (answer.confirm && !confirm(answer.confirm)) return say("Nothing was changed.");
  if (answer.confirm) answer = await ask(name, {...fields, confirmed: true});
  if (answer.error) return showFault(answer);
  if (answer.next) return afterChange(answer, name === "undo");
  markFields();
  fill(answer.fill);
  say(answer.said);
}

async function showProgress() {
  const {text = "Working", done, total} = await fetch("/progress", {headers}).then(answer => answer.json(), () => ({}));
  const bar = busy.querySelector("progress");
  busy.querySelector("span").textContent = isStopped ? "Stopping" : text;
  if (total) bar.value = done / total;
  else bar.removeAttribute("value");
  busy.hidden = !isBusy();
}

// One piece of work at a time: a press during it does nothing.
async function work(task) {
  if (isBusy()) return;
  isStopped = false;
  undo.hidden = true;
  say("");
  main.setAttribute("aria-busy", "true");
  const timer = setInterval(showProgress, PROGRESS_EVERY);
  try {
    await task();
    await fillParts();
  } finally {
    clearInterval(timer);
    main.removeAttribute("aria-busy");
    busy.hidden = true;
  }
}

async function drop(files) {
  const tickets = [];
  for (const file of files) {
    const answer = await post(`/export?name=${encodeURIComponent(file.name)}`, file);
    if (answer.error || isStopped) return showFault({error: answer.error ?? "Stopped."});
    tickets.push(answer.ticket);
  }
  await send("drop", {value: tickets.join(" ")});
}

function stop() {
  isStopped = true;
  fetch("/progress", {method: "DELETE", headers});
}
