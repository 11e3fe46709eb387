// Sends each change to the server, which holds the project, and shows the page that comes back.
// A change stays in the queue until the server has saved it.
import { goToLine, numberLines } from "./editor.js";
import { offerDownloads } from "./figures.js";
import { morph } from "./morph.js";

const page = document.getElementById("page"), offline = document.getElementById("offline");
const queue = [], marked = new WeakMap();
let sending = null, waiting = 0, typing = null, wake = () => {};

const formOf = (control) => control.closest("[data-form]")?.dataset.form;
const sameControl = (change, control) => change.form === formOf(control) && change.name === control.name;
const isEdited = (control) => control === typing || queue.some((change) => sameControl(change, control));
const held = () => [...document.querySelectorAll("[data-key]")].map((e) => e.dataset.key).join(" ");

async function exchange(options = {}, query = "") {
  const response = await fetch(page.dataset.address + query, { ...options, headers: { "x-held": held() } });
  const text = await response.text();
  offline.hidden = true;
  return text && new DOMParser().parseFromString(text, "text/html").getElementById("page");
}

function show(fresh) {
  if (fresh === null) return location.assign(page.dataset.address);
  if (!fresh) return;
  const sameServer = fresh.dataset.epoch === page.dataset.epoch;
  if (sameServer && Number(fresh.dataset.version) < Number(page.dataset.version)) return;
  morph(page, fresh, isEdited);
  finish();
}

function finish() {
  numberLines();
  offerDownloads();
  for (const control of document.querySelectorAll("[data-wanted]")) delete control.dataset.wanted;
  for (const link of document.querySelectorAll(".refusal a.control")) {
    const control = controlOf(link.hash, link);
    if (control && link.pathname === page.dataset.address) {
      control.dataset.wanted = "";
      if (marked.get(link) !== link.hash) unfold(control);
      marked.set(link, link.hash);
    }
  }
}

function controlOf(hash, from) {
  const query = `[data-flags~="${CSS.escape(decodeURIComponent(hash.slice(1)))}"]`;
  return from?.closest("form")?.querySelector(query) ?? document.querySelector(query);
}

function unfold(control) {
  for (let fold = control.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

function reveal(hash, from) {
  if (/^#line-\d+$/.test(hash)) return goToLine(Number(hash.slice(6))), true;
  const control = hash.length > 1 && controlOf(hash, from);
  if (!control) return false;
  unfold(control);
  (control.querySelector("input, select, textarea, button") ?? control).focus();
  return true;
}

function send(change, delay = 0) {
  const last = queue.at(-1);
  if (last && last !== sending && last.name && last.form === change.form && last.name === change.name) queue.pop();
  queue.push(change);
  document.body.dataset.saving = "";
  clearTimeout(waiting);
  waiting = setTimeout(flush, delay);
}

async function flush() {
  while (!sending && queue.length) {
    sending = queue[0];
    try {
      const fresh = await exchange({ method: "POST", body: sending.files ?? JSON.stringify(sending) });
      queue.shift();
      show(fresh);
      if (!queue.length) delete document.body.dataset.saving;
      wake();
    } catch {
      offline.hidden = false;
      await new Promise((done) => setTimeout(done, 1000));
    }
    sending = null;
  }
}

async function saved() {
  flush();
  while (queue.length) await new Promise((done) => setTimeout(done, 30));
}

function changed(control, delay) {
  const boxes = control.type === "checkbox" && [...control.form.elements].filter((e) => e.name === control.name);
  const texts = boxes ? boxes.filter((box) => box.checked).map((box) => box.value) : [control.value];
  if (control.type === "range") {
    texts[0] = String(Number(control.valueAsNumber.toPrecision(3)));
    control.parentElement.querySelector("input").value = texts[0];
  }
  send({ form: formOf(control), name: control.name, texts }, delay);
}

function upload(files) {
  const sent = new FormData();
  for (const file of files) sent.append("files", file);
  if (files.length) send({ files: sent });
}

function press(button) {
  if (typing) changed(typing), typing = null;
  send({ form: formOf(button), do: button.dataset.do, about: button.dataset.about });
}

async function watch() {
  for (;;) {
    await new Promise((done) => { wake = done; setTimeout(done, page.dataset.busy === "1" ? 150 : 2000); });
    if (document.hidden && page.dataset.busy !== "1") continue;
    try {
      const fresh = await exchange({}, `?since=${page.dataset.epoch}-${page.dataset.version}`);
      if (!queue.length || fresh) show(fresh);
    } catch {
      await new Promise((done) => setTimeout(done, 1000));
    }
  }
}

function serveProject() {
  // Forms that settle, as a price does, wait for the visitor to leave the control.
  document.addEventListener("input", ({ target }) => {
    if (!target.name || !formOf(target)) return;
    const words = target.matches("textarea, input:not([type])");
    if (words && "settles" in target.form.dataset) typing = target;
    else changed(target, words ? 350 : 0);
  });
  document.addEventListener("focusout", ({ target }) => {
    if (target === typing) typing = null, changed(target, 0);
  });
  document.addEventListener("change", ({ target }) => {
    if ("upload" in target.dataset) upload([...target.files]), target.value = "";
  });
  document.addEventListener("keydown", ({ key, target }) => {
    if (key === "Enter" && target === typing) typing = null, changed(target, 0);
  });
  document.addEventListener("submit", (event) => {
    event.preventDefault();
    if (event.submitter) press(event.submitter);
  });
  document.addEventListener("click", async (event) => {
    const link = event.target.closest("a[href]");
    if (event.target.matches("button[type=button][data-do]")) press(event.target);
    else if (link?.hash && link.pathname === location.pathname && reveal(link.hash, link)) event.preventDefault();
    else if (link && queue.length && !link.href.startsWith("blob:")) {
      event.preventDefault();
      await saved();
      link.click();
    }
  });
  document.addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (event.dataTransfer.files.length) event.preventDefault(), upload([...event.dataTransfer.files]);
  });
  addEventListener("beforeunload", (event) => {
    if (typing) changed(typing, 0);
    flush();
    if (queue.length) event.preventDefault();
  });
  history.replaceState(null, "", page.dataset.address + location.hash);
  finish();
  reveal(location.hash);
  watch();
}

function serveFirstPage() {
  document.addEventListener("change", ({ target }) => "submits" in target.dataset && target.form.requestSubmit());
  document.addEventListener("submit", (event) => {
    const { confirm: question } = event.target.dataset;
    if (question && !confirm(question)) event.preventDefault();
    else if (event.submitter) event.submitter.ariaBusy = "true";
  });
  addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
}

page ? serveProject() : serveFirstPage();
