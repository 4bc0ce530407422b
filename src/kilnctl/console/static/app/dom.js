// Building elements. Text only ever becomes a text node, so nobody's words can turn into markup.
// A function given as an attribute or a child is a binding: refresh() evaluates it again.

const bindings = new WeakMap();

function bind(element, update) {
  if (!bindings.has(element)) {
    bindings.set(element, []);
    element.setAttribute("data-bound", "");
  }
  bindings.get(element).push(update);
  update();
}

function follow(element, source, apply) {
  if (typeof source !== "function") return apply(source);
  let shown = Symbol("nothing yet");
  bind(element, () => {
    const value = source();
    if (value !== shown) apply((shown = value));
  });
}

function setAttribute(element, name, value) {
  if (name.startsWith("--")) element.style.setProperty(name, value);
  else if (name.startsWith("aria-") && typeof value === "boolean") element.setAttribute(name, value);
  else if (value === false || value == null) element.removeAttribute(name);
  else element.setAttribute(name, value === true ? "" : value);
}

function build(element, selector, parts) {
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  const classes = selector.split(".").slice(1).join(" ");
  if (classes) element.setAttribute("class", classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else follow(element, value, (now) => setAttribute(element, name, now));
  }
  for (const child of parts.flat(Infinity)) {
    if (typeof child === "function") {
      const text = element.appendChild(document.createTextNode(""));
      follow(element, child, (now) => (text.data = now || now === 0 ? now : ""));
    } else if (child || child === 0) {
      element.append(child);
    }
  }
  return element;
}

/** html("p.muted", {optional: "attributes"}, ...children) */
export const html = (selector, ...parts) =>
  build(document.createElement(selector.split(".")[0]), selector, parts);

export const svg = (selector, ...parts) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", selector.split(".")[0]), selector, parts);

/** Keeps one child for each of items(). A child lives as long as its key, so a finger never loses its button. */
export function each(parent, items, keyOf, render) {
  const rows = new Map();
  bind(parent, () => {
    const wanted = new Map(items().map((item) => [keyOf(item), item]));
    for (const [key, row] of rows) {
      if (wanted.has(key)) continue;
      row.element.remove();
      rows.delete(key);
    }
    [...wanted].forEach(([key, item], index) => {
      if (!rows.has(key)) rows.set(key, {});
      const row = Object.assign(rows.get(key), { item });
      row.element ??= render(() => row.item);
      if (parent.children[index] !== row.element)
        parent.insertBefore(row.element, parent.children[index] ?? null);
    });
  });
  return parent;
}

/** A binding that fails hides its own element, so that it neither freezes the rest nor passes for fresh. */
export function refresh() {
  for (const element of document.querySelectorAll("[data-bound]")) {
    try {
      if (element.isConnected) for (const update of bindings.get(element)) update();
      element.removeAttribute("data-failed");
    } catch (error) {
      if (!element.hasAttribute("data-failed")) reportError(error);
      element.setAttribute("data-failed", "");
    }
  }
}

/** Runs `task` now, and again after each pause, for as long as `element` is on the page. */
export function poll(element, pauseMs, task) {
  setTimeout(async function again() {
    if (!element.isConnected) return;
    try {
      await task();
      refresh();
    } finally {
      setTimeout(again, typeof pauseMs === "function" ? pauseMs() : pauseMs);
    }
  });
}
