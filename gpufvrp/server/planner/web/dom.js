// Users' text goes into the page only as text.
export const $ = id => document.getElementById(id);

// `tag` may have classes, as in "p.note". A child that is false or empty is left out.
export function el(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split("."), { dataset, colour, ...plain } = properties;
  const element = Object.assign(document.createElement(name), plain);
  element.classList.add(...classes.filter(Boolean));
  Object.assign(element.dataset, dataset);
  if (colour) element.style.setProperty("--colour", colour);
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(9).filter(Boolean));
  return element;
}

export const button = (text, onclick, more = {}) => el("button", { type: "button", onclick, ...more }, text);
export const items = texts => texts.map(text => el("li", {}, text));

// `options` are [value, text].
export function select(options, value, more = {}) {
  return Object.assign(el("select", more, options.map(([value, text]) => el("option", { value }, text))), { value });
}

export function form(submit, ...children) {
  const onsubmit = event => (event.preventDefault(), submit());
  return el("form.row", { onsubmit }, ...children);
}

export function showDialog(title, ...children) {
  fill($("dialog"), el("h2", {}, title), ...children, el("div.row", {}, button("Close", closeDialog)));
  if (!$("dialog").open) $("dialog").showModal();
}

export const closeDialog = () => $("dialog").close();
