// A supplier's sheet leaves the page: on paper, as a file, or as text for a message.
async function giveSheet(sheet, way) {
  const {csv, text} = JSON.parse(sheet.dataset.forms);
  if (way === "download") {
    const href = URL.createObjectURL(new Blob([csv], {type: "text/csv"}));
    Object.assign(document.createElement("a"), {href, download: sheet.dataset.file}).click();
    say(`${sheet.dataset.file} is in your downloads.`);
  } else if (way === "copy") {
    await navigator.clipboard.writeText(text).then(() => say("Copied."), () => say("The browser would not copy it.", true));
  } else {
    for (const own of main.querySelectorAll("article")) own.classList.toggle("unprinted", own !== sheet);
    print();
  }
}
addEventListener("afterprint", () => main.querySelectorAll(".unprinted").forEach(own => own.classList.remove("unprinted")));
