// Line numbers beside the model's text, with a mark at each line that has a finding.

const RANK = ["note", "warning", "error"];
const area = () => document.querySelector(".editor textarea");

export function numberLines() {
  const text = area();
  if (!text) return;
  const marks = new Map();
  for (const finding of document.querySelectorAll("#findings [data-line]")) {
    const line = Number(finding.dataset.line);
    marks.set(line, [...(marks.get(line) ?? []), finding]);
  }
  const gutter = text.previousElementSibling;
  gutter.replaceChildren(...text.value.split("\n").map((_, i) => {
    const number = Object.assign(document.createElement("span"), { textContent: i + 1 });
    const here = marks.get(i + 1);
    if (here) {
      number.className = RANK[Math.max(...here.map((f) => RANK.indexOf(f.dataset.severity)))];
      number.title = here.map((f) => f.querySelector("p").textContent).join("\n");
    }
    return number;
  }));
  gutter.scrollTop = text.scrollTop;
}

export function goToLine(line) {
  const text = area(), lines = text.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  text.focus();
  text.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
  text.scrollTop = (line - 5) * parseFloat(getComputedStyle(text).lineHeight);
  text.scrollLeft = 0;
}

document.addEventListener("input", ({ target }) => target === area() && numberLines());
document.addEventListener("scroll", ({ target }) => {
  if (target === area()) target.previousElementSibling.scrollTop = target.scrollTop;
}, true);
