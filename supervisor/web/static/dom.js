// Small helpers. Text only ever enters the page as text nodes, so no name can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export function button(className, text, onclick) {
  return Object.assign(element("button", className, text), { onclick });
}

// Keeps one element for each name, so that an update disturbs neither focus nor a click.
export function syncList(container, items, create, update) {
  const old = new Map([...container.children].map((child) => [child.dataset.name, child]));
  let next = container.firstElementChild;
  for (const item of items) {
    const child = old.get(item.name) ?? create(item.name);
    child.dataset.name = item.name;
    old.delete(item.name);
    if (child === next) next = next.nextElementSibling;
    else container.insertBefore(child, next);
    update(child, item);
  }
  for (const child of old.values()) child.remove();
}

// Rebuilds a container only when what it shows has changed.
export function showIfChanged(container, content, build) {
  const signature = JSON.stringify(content);
  if (container.signature !== signature) container.replaceChildren(...build());
  container.signature = signature;
}

// Places a part of a gauge, by shares of its width. Null hides it.
export function place(part, from, to = from) {
  const percent = (share) => `${100 * Math.min(Math.max(share, 0), 1)}%`;
  part.hidden = from === null || to === null;
  part.style.setProperty("--from", percent(from));
  part.style.setProperty("--to", percent(to));
}

export function formatter({ units, time_zone }) {
  const convert = (value, kind) => (value - units[kind].offset) / units[kind].factor;
  const number = (value, kind) => {
    const digits = units[kind].decimals;
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
    return convert(value, kind).toLocaleString("en-US", options);
  };
  const symbol = (kind) => units[kind].symbol;
  const text = (value, kind) => (value === null ? "–" : `${number(value, kind)}\u00a0${symbol(kind)}`);
  const time = (seconds, withDay = false) => {
    const day = withDay ? { month: "short", day: "numeric" } : {};
    const options = { ...day, hour: "numeric", minute: "2-digit", timeZone: time_zone ?? undefined };
    return new Date(1000 * seconds).toLocaleString([], options);
  };
  return { convert, number, symbol, text, time };
}
