// What each event does.
const SCREENS = [...nav.children].filter(button => button !== stepBack).map(button => button.dataset.do);

function press(name, value = "") {
  if (isBusy()) return;
  if (SCREENS.includes(name)) return mayLeavePrices() && work(() => open(name));
  if (name === "day") return work(() => open("orders", {first: value.split("..")[0], last: value.split("..").at(-1)}));
  if (name === "sheets") return work(() => open("sheets", {sheets: value}));
  if (name === "undo") return work(() => send("undo", {version: undo.dataset.version}));
  if (name === "step-back") return confirm(`Take this back?\n\n${stepBack.title}`) && work(() => send("undo", {}));
  if (hasNewChoice()) return showChosen("Nothing was done yet. This is the store and day that you chose.");
  work(() => send(name, {...shownFields(), value}));
}

document.addEventListener("click", ({target, detail}) => {
  const button = target.closest("button[type=button]");
  if (!button || detail > 1) return;  // the second click of a double click may land on the next screen
  if (button.dataset.do) press(button.dataset.do, button.value);
  if (button.dataset.sheet) giveSheet(button.closest("article"), button.dataset.sheet);
  if ("advice" in button.dataset) useAdvice(button.closest("[data-day]"));
});
busy.querySelector("button").addEventListener("click", stop);
main.addEventListener("submit", event => {
  event.preventDefault();
  press(event.target.dataset.do, event.target.dataset.value);
});
main.addEventListener("input", ({target}) => {
  if ("keep" in target.dataset) {
    noteDraft(target);
    remember();
  }
  if ("search" in target.dataset) applySearch();
  const day = target.closest("[data-day]");
  if (target.type === "range") slide(day, target);
  if (target.matches(".orders input")) {
    check(day);
    followLater(day);
  }
});
main.addEventListener("change", ({target}) => {
  if (target.dataset.view) choose(target);
  if ("selectAll" in target.dataset) selectShown(target.checked);
  if (target.name.startsWith("select:")) showSelection();
  if (target.type !== "file" || !target.files.length) return;
  const files = [...target.files];
  target.value = "";
  work(() => drop(files));
});
main.addEventListener("keydown", event => {
  const {target, key} = event;
  const step = {Enter: 1, ArrowDown: 1, ArrowUp: -1}[key];
  if (step && target.matches("td input:not([type])")) moveDown(target, step);
  else if (key === "Enter" && target.dataset.view) showChosen();
  else if (key !== "Enter" || !target.matches("[data-search], [data-enter]")) return;
  event.preventDefault();
});
main.addEventListener("paste", event => {
  const text = event.clipboardData.getData("text");
  if (!event.target.matches(".grid td input") || !/[\t\n]/.test(text.trim())) return;
  event.preventDefault();
  pasteInto(event.target, text);
});
document.addEventListener("dragover", event => event.preventDefault());
document.addEventListener("drop", event => {
  event.preventDefault();
  const files = [...event.dataTransfer.files];
  if (files.length && isBusy()) say("Wait until this work has ended, and drop that again.", true);
  else if (files.length) work(() => drop(files));
});
work(async () => {
  await open(memory.screen === "start" ? "orders" : memory.screen);
  if (!main.firstChild && !isStopped) await open("orders", {first: "", last: ""});
});
