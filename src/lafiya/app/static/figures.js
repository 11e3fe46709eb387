// Reads a curve under the pointer or by the arrow keys, and saves any figure or table.

function read(figure, index) {
  const readings = JSON.parse(figure.dataset.readings);
  figure.reading = Math.max(0, Math.min(index, readings.length - 1));
  const [place, said] = readings[figure.reading];
  figure.querySelector("output").textContent = said;
  figure.querySelector("i").style.cssText = `left: ${100 * place}%; display: block`;
}

function point(event) {
  const figure = event.target.closest?.(".chart")?.closest("figure");
  if (!figure) return;
  const box = figure.querySelector("svg").getBoundingClientRect();
  const at = (event.clientX - box.left) / box.width;
  const gaps = JSON.parse(figure.dataset.readings).map(([place]) => Math.abs(place - at));
  read(figure, gaps.indexOf(Math.min(...gaps)));
}

document.addEventListener("pointermove", point);
document.addEventListener("pointerdown", point);
document.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1, Home: -1e6, End: 1e6 }[event.key];
  if (!step || !event.target.dataset?.readings) return;
  event.preventDefault();
  read(event.target, (event.target.reading ?? -1) + step);
});

export function offerDownloads() {
  for (const figure of document.querySelectorAll("figure[data-readings]")) {
    if (figure.reading !== undefined) read(figure, figure.reading);
  }
  for (const item of document.querySelectorAll(".answer :is(img, .scroll:has(table)):not([data-offered])")) {
    const [holder, saves] = ["div", "span"].map((tag) => document.createElement(tag));
    item.dataset.offered = "";
    saves.className = "saves";
    for (const form of item.matches("img") ? ["png", "svg"] : ["csv"]) {
      const button = Object.assign(document.createElement("button"), { type: "button", textContent: form.toUpperCase() });
      button.dataset.save = form;
      button.ariaLabel = `Download “${titleOf(item)}” as ${form.toUpperCase()}`;
      saves.append(button);
    }
    item.replaceWith(holder);
    holder.append(item, saves);
  }
}

const titleOf = (item) => item.alt || item.ariaLabel || "figure";

// A spreadsheet would run text that begins as a formula does.
function csv(rows) {
  const cell = (value) => {
    const text = String(value), runs = /^\s*[=+\-@]/.test(text) && Number.isNaN(Number(text));
    return `"${runs ? "'" : ""}${text.replaceAll('"', '""')}"`;
  };
  return new Blob(["\ufeff" + rows.map((row) => row.map(cell).join(",")).join("\r\n")]);
}

async function png(address) {
  const image = Object.assign(new Image(), { src: address }), canvas = document.createElement("canvas");
  await image.decode();
  canvas.width = 1600;
  canvas.height = 1600 * image.naturalHeight / image.naturalWidth;
  const pen = canvas.getContext("2d");
  pen.fillStyle = "white";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((done) => canvas.toBlob(done));
}

const cellText = (cell) => cell.querySelector(".math")?.ariaLabel ?? cell.textContent.trim();

document.addEventListener("click", async ({ target }) => {
  const form = target.dataset?.save;
  if (!form) return;
  const holder = target.parentElement.parentElement, item = holder.querySelector("img, .scroll, svg");
  let content;
  if (form === "csv") {
    const rows = holder.dataset.table ? JSON.parse(holder.dataset.table)
      : [...item.querySelectorAll("tr")].map((row) => [...row.cells].map(cellText));
    content = URL.createObjectURL(csv(rows));
  } else {
    const drawn = () => new Blob([new XMLSerializer().serializeToString(item)], { type: "image/svg+xml" });
    content = item.src ?? URL.createObjectURL(drawn());
    if (form === "png") content = URL.createObjectURL(await png(content));
  }
  const name = titleOf(item).toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-").slice(0, 50) ?? "figure";
  Object.assign(document.createElement("a"), { href: content, download: `${name}.${form}` }).click();
});
