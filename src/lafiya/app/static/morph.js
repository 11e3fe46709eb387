// Makes the page in hand like a newer one, and leaves alone what the visitor is doing.
// An element with data-own is the browser's to fill; one with the same data-key has not changed.

const alike = (a, b) => a.nodeName === b.nodeName && ["id", "name"].every((key) => a.getAttribute?.(key) === b.getAttribute?.(key));

export function morph(old, fresh, isEdited) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if ("own" in old.dataset) return;
  if (old.dataset.key || fresh.dataset.key) {
    if (old.dataset.key !== fresh.dataset.key) old.replaceWith(fresh);
    return;
  }
  const isControl = old.matches("input, select, textarea");
  if (isControl && isEdited(old)) return;
  const { value, checked } = fresh;
  copyAttributes(old, fresh);
  if (!old.matches("textarea")) morphChildren(old, fresh, isEdited);
  if (isControl && old.type === "checkbox") old.checked = checked;
  else if (isControl && old.type !== "file" && old.value !== value) old.value = value;
}

function copyAttributes(old, fresh) {
  const kept = (name) => name === "open" || name === "style";
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && !kept(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (name === "open" && old.wasOpened) continue;
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  old.wasOpened = fresh.hasAttribute("open");
}

function morphChildren(old, fresh, isEdited) {
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    let match = next;
    while (child.id && match && !alike(match, child)) match = match.nextSibling;
    if (!match || !alike(match, child)) {
      old.insertBefore(child, next);
      continue;
    }
    while (next !== match) next = removed(next);
    next = match.nextSibling;
    morph(match, child, isEdited);
  }
  while (next) next = removed(next);
}

function removed(node) {
  const following = node.nextSibling;
  node.remove();
  return following;
}
