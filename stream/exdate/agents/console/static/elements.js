// The page's small parts. Data only ever becomes text nodes.

import { grouped } from "./words.js";

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== null && child !== undefined));
  return node;
}

export function badge(word, kind = word) {
  const node = element("span", "badge", word);
  node.dataset.kind = kind;
  return node;
}

// What the page shows is in its address, after the #, so that any view can be linked to.
export const place = () => new URLSearchParams(location.hash.slice(1));
export const hashOf = (fields) => `#${new URLSearchParams(Object.entries(fields).filter(([, value]) => value))}`;

export function link(label, fields) {
  const node = element("a", "", label);
  node.href = hashOf(fields);
  return node;
}

export const notice = (text, className = "") => element("p", `notice ${className}`, text);

// A column is [heading, item => text or node, class].
export const text = (heading, field, className) => [heading, (item) => item[field], className];
export const number = (heading, field) => [heading, (item) => grouped(item[field]), "number"];

export function table(columns, items, rowClass = () => "") {
  const head = columns.map(([heading, , className]) => element("th", className, heading));
  const body = element("tbody");
  for (const item of items) {
    const cells = columns.map(([, cell, className]) => element("td", className, cell(item)));
    // For a narrow page, which has no row of headings.
    cells.forEach((cell, n) => (cell.dataset.heading = columns[n][0]));
    body.append(element("tr", rowClass(item), ...cells));
  }
  return element("div", "scroll", element("table", "", element("thead", "", element("tr", "", ...head)), body));
}
