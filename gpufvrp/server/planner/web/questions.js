// What the reader or the solver has to ask, with a button for each setting that it suggests.
import { button, el, form } from "./dom.js";

const WORDS = {
  "instance.rows=lines": "Rows at one place are one stop",
  "instance.rows=orders": "Each row is a stop",
  "instance.zero_amounts=skip": "Leave those out",
  "instance.zero_amounts=visit": "Drive to them",
  "instance.hidden_rows=skip": "Leave hidden rows out",
  "instance.hidden_rows=read": "Plan hidden rows too",
  "instance.fleet_rows=types": "Each row is any number of vehicles",
  "instance.fleet_rows=vehicles": "Each row is one vehicle",
  "instance.gaps=skip": "Leave those out",
  "instance.gaps=zero": "Count them as 0",
  "instance.split_orders=true": "Split large orders",
  "instance.columns.demand=none": "Use no column of amounts",
  "model.serve=most": "Leave out the least important orders",
  "model.windows=soft": "Allow lateness",
  "instance.capacity": "What a vehicle holds",
  "model.unserved_cost": "The price of leaving an order out",
};

export const roleName = role => role.replace(/^demand/, "amount").replaceAll("_", " ");

export function settingName(key) {
  const [, group, ...rest] = key.split("."), last = rest.join(".");
  if (group?.endsWith("columns") && last) return `Column for ${roleName(last)}`;
  if (group === "where") return `Only where ${last} is`;
  const name = key.replace(/^(instance|model)\./, "").replace(/[._]/g, " ");
  return WORDS[key] ?? name[0].toUpperCase() + name.slice(1);
}

const worded = ([key, value]) => WORDS[`${key}=${value}`] ?? `${settingName(key)}: ${value}`;

function choice(settings, answer) {
  const given = settings.filter(([, value]) => value !== null), open = settings.filter(([, value]) => value === null);
  if (!open.length) return button(given.map(worded).join(", "), () => answer(Object.fromEntries(given)));
  const inputs = open.map(([name]) => el("input", { name, size: 12, required: true }));
  const submit = () => answer(Object.fromEntries([...given, ...inputs.map(input => [input.name, input.value.trim()])]));
  return form(submit, inputs.map(input => el("label", {}, `${settingName(input.name)} `, input)), el("button", {}, "Set"));
}

export function question({ text, choices = [], blocking }, answer) {
  const answers = choices.map(settings => choice(settings, answer));
  return el(`div.note.${blocking ? "fault" : "doubt"}`, {}, el("p", {}, text), answers.length && el("div.row", {}, answers));
}
