// What was typed and not yet saved, by its field's name. It outlives a reload and every new screen.
const savedValue = field => {
  if (field.type === "checkbox") return field.defaultChecked ? "on" : "";
  return field.options ? ([...field.options].find(own => own.defaultSelected) ?? field.options[0]).value : field.defaultValue;
};

function setValue(field, value) {
  if (field.type === "checkbox") field.checked = Boolean(value);
  else field.value = value;
}

function noteDraft(field) {
  const isTyped = valueOf(field) !== savedValue(field);
  if (isTyped) memory.drafts[field.name] = valueOf(field);
  else delete memory.drafts[field.name];
  field.classList.toggle("typed", isTyped);
}

function restoreDrafts(part) {
  for (const field of part.querySelectorAll("[data-keep]")) {
    if (!(field.name in memory.drafts)) continue;
    setValue(field, memory.drafts[field.name]);
    field.classList.add("typed");
    reveal(field);
  }
}

function forgetDrafts(starts) {
  for (const name of Object.keys(memory.drafts)) if (starts.some(start => name.startsWith(start))) delete memory.drafts[name];
  remember();
}

function fill(values) {
  for (const field of main.querySelectorAll("[data-keep]")) {
    if (!(field.name in values)) continue;
    setValue(field, values[field.name]);
    noteDraft(field);
  }
  remember();
}

function mayLeavePrices() {
  const isUnsaved = memory.screen === "prices" && main.querySelector(".typed");
  if (isUnsaved && !confirm("Your changes under Prices are not saved. Leave them behind?")) return false;
  if (isUnsaved) forgetDrafts(["price:"]);
  return true;
}
