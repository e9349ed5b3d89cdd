// Building the page. A string only ever becomes a text node or an attribute, never markup.

const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

/** `h("p.note", {title: "…"}, "text")`. The attributes are optional; false and null are left out. */
export const h = (name, ...rest) => build((tag) => document.createElement(tag), name, rest);
export const svg = (name, ...rest) =>
  build((tag) => document.createElementNS(SVG, tag), name, rest);

function build(create, name, rest) {
  const [tag, ...classes] = name.split(".");
  const { class: more, ...attributes } = rest[0]?.constructor === Object ? rest.shift() : {};
  const element = create(tag);
  attributes.class = [...classes, more].flat().filter(Boolean).join(" ") || null;
  for (const [key, value] of Object.entries(attributes)) {
    if (isShown(value)) element.setAttribute(key, value === true ? "" : value);
  }
  if (attributes.title) element.setAttribute("title", plain(attributes.title));
  element.append(...rest.flat(Infinity).filter(isShown).map(plain));
  return element;
}

// These marks turn the text after them round, so that a name could reverse a whole sentence.
const plain = (child) =>
  typeof child === "string" ? child.replace(/[\u202a-\u202e\u2066-\u2069]/g, "") : child;
const isShown = (value) => value !== false && value !== null && value !== undefined;
const keyOf = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;

/** Makes `parent` hold `children`, keeping the nodes it can, so that focus and clicks survive. */
export function patch(parent, ...children) {
  const spare = groupBy(parent.childNodes, keyOf);
  const wanted = children
    .flat(Infinity)
    .filter(isShown)
    .map((child) => {
      const fresh = child instanceof Node ? child : new Text(plain(child));
      const kept = spare.get(keyOf(fresh))?.shift();
      if (kept && !kept.isEqualNode(fresh)) update(kept, fresh);
      return kept ?? fresh;
    });
  for (const node of [...spare.values()].flat()) node.remove();
  wanted.forEach((node, place) => {
    if (parent.childNodes[place] !== node)
      parent.insertBefore(node, parent.childNodes[place] ?? null);
  });
}

function update(node, fresh) {
  if (node instanceof Text) {
    node.data = fresh.data;
    return;
  }
  for (const name of node.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  patch(node, ...fresh.childNodes);
}

/** Attributes that make a click run a command of commands.js. */
export const runs = (...command) => ({ "data-run": JSON.stringify(command) });

/** Attributes for what stands for a unit, site, call or order: it can be pointed at and selected. */
export const standsFor = (kind, id) => ({ "data-kind": kind, "data-id": id, "data-key": id });

export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

export function groupBy(items, keyOfItem) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOfItem(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}
