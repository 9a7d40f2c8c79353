// The day's files, the fields of its settings, and what was made of them.
import { day } from "./day.js";
import { $, button, el, fill, items, select } from "./dom.js";
import { question, roleName, settingName } from "./questions.js";

const TABLES = {
  fleet: "vehicles", depots: "depots", places: "places", history: "past demands",
  distances: "distances", travel_times: "travel times", traffic: "traffic",
};
const fields = () => [...$("fields").querySelectorAll("[name]")];
let placingMap, placing = 0;

// `change` takes settings, of which an empty one is dropped.
export function listenToFields(change) {
  for (const field of fields())
    field.onchange = () => {
      const text = field.value.trim(), hours = field.name.endsWith("hours") && text;
      const number = field.inputMode === "decimal" ? text.replace(/^(\d+),(\d\d?)$/, "$1.$2") : text;
      change({ [field.name]: hours ? `[${text.split(/\s*(?:[-–,]|to)\s*/)}]` : number });
    };
}

function showFields() {
  for (const field of fields().filter(field => field !== document.activeElement || field.options)) {
    const value = String(day.settings[field.name] ?? "");
    if (field.options && ![...field.options].some(option => option.value === value)) field.append(el("option", { value }, value));
    field.value = field.name.endsWith("hours") ? value.replace(/^\[(.*),(.*)\]$/, "$1-$2") : value;
  }
}

// Each can be taken back. Of a list, so can each entry.
function answers(change) {
  const shown = new Set([...fields().map(field => field.name)]), names = day.files.map(file => file.name);
  const brief = value => (Array.isArray(value) ? value.flat(9).join(" ") : String(value)).slice(0, 70);
  return Object.entries(day.settings).filter(([key, value]) => !shown.has(key) && !names.includes(value)).flatMap(([key, value]) =>
    (Array.isArray(value) ? value : [value]).map((entry, k) => {
      const rest = Array.isArray(value) && value.length > 1 ? value.toSpliced(k, 1) : "";
      return button(`${settingName(key)}: ${brief(entry)} ✕`, () => change({ [key]: rest }), { title: "Take this back" });
    }));
}

function sentFile(file, index, change) {
  const keys = Object.keys(TABLES).map(table => `instance.${table}`), role = keys.find(key => day.settings[key] === file.name) ?? "";
  const options = [["orders", "is the order list"], ...Object.entries(TABLES).map(([key, what]) => [`instance.${key}`, `has the ${what}`]), ["", "is not used"]];
  const freed = role ? { [role]: "" } : {}, others = day.files.filter(other => other !== file);
  const onchange = ({ target: { value } }) => {
    day.files = value === "orders" ? [file, ...others] : [...others, file];
    change({ ...freed, ...(value.includes(".") && { [value]: file.name }) });
  };
  const remove = () => ((day.files = others), change(freed));
  return el("div.row", {}, el("b", {}, file.name), others.length && select(options, index ? role : "orders", { onchange, ariaLabel: `What ${file.name} is` }), button("Remove", remove));
}

function column({ heading, cells, outcome, fate, role = "" }, table, change) {
  const taken = Object.keys(day.settings).filter(key => key.startsWith(`${table.group}.`) && day.settings[key] === heading);
  const onchange = ({ target: { value } }) => change({
    ...Object.fromEntries(taken.map(key => [key, ""])),
    [`${table.group}.${value || role}`]: value ? heading : "none",
  });
  const roles = [...new Set([role, ...table.roles].filter(Boolean))].map(name => [name, roleName(name), name]).sort((a, b) => a[1].localeCompare(b[1]));
  const choice = table.roles.length && select([["", role || fate !== "used as" ? "no role" : "as it was read"], ...roles], role, { onchange, ariaLabel: `The role of ${heading}` });
  return el("div.column", {}, el("b", {}, heading), el("small", {}, cells.join(" · ")), choice || el("span"), el("small", {}, outcome));
}

function showUnplaced(unplaced, change) {
  $("placing").hidden = !unplaced;
  if (!unplaced) return;
  const { orders, others } = unplaced, first = !placingMap;
  placingMap ??= new RouteMap($("placing-map"), true);
  $("placing-streets").onchange = ({ target }) => placingMap.showStreets(target.checked);
  const choose = index => {
    const { key, candidates } = orders[(placing = Math.min(index, orders.length - 1))];
    const put = place => change({ "instance.located": [...(day.settings["instance.located"] ?? []), [key, place]] });
    fill($("unplaced"), orders.map(({ label, why }, k) => button(`${label}: ${why}`, () => choose(k), { ariaPressed: k === placing })));
    placingMap.on = { open: node => put(candidates[node - others.length]), describe: () => "The map has this address here. Click to take it." };
    placingMap.show({ places: [...others, ...candidates], leftOut: candidates.map((_, k) => [others.length + k]) }, first || others.length < 2 || candidates.length > 0);
    placingMap.leaflet.off("click").on("click", ({ latlng }) => put([latlng.lat, latlng.wrap().lng].map(degrees => +degrees.toFixed(6))));
  };
  choose(placing);
}

export function showLoad(change) {
  const { questions = [], tables = [], summary = [], unplaced = null } = day.reading ?? {};
  if (questions.some(one => one.blocking)) $("load").open = true;
  const asked = questions.length ? `; ${questions.length} to look at` : "";
  $("loaded").textContent = day.files.map(file => file.name).join(", ") + asked;
  fill($("sent"), day.files.map((file, index) => sentFile(file, index, change)));
  fill($("questions"), questions.map(one => question(one, change)));
  fill($("answers"), answers(change));
  fill($("read"), summary.length && [el("h3", {}, "What was read"), el("ul", {}, items(summary))],
    tables.map(table => [el("h3", {}, table.title), table.columns.map(one => column(one, table, change)), el("ul", {}, items(table.rows))]));
  showFields();
  showUnplaced(unplaced, change);
}
