// The plan: its figures, map, timeline and routes.
import { day, isLocked, stopsOf } from "./day.js";
import { $, button, el, fill, items } from "./dom.js";
import { question } from "./questions.js";

const FILES = ["report.html", "routes.xlsx", "stops.csv", "solution.json"];
let map;

const fileLink = (name, text = name) => el("a", { href: `plans/${day.plan.id}/${name}`, target: name.endsWith(".html") ? "_blank" : "" }, text);
const badge = (route, index) => el("b.badge", { colour: route.colour }, String(index + 1));
const who = ({ vehicle, driver }) => [vehicle === "vehicle" ? "" : vehicle, driver].filter(Boolean).join(", ");

// The stop, with the index of its route if it has one.
export function find(node) {
  const { routes, leftOut } = day.plan.view, index = routes.findIndex(route => route.steps.some(step => step.node === node));
  return { index, route: routes[index], stop: (routes[index]?.steps ?? leftOut).find(step => step.node === node) };
}

export function mayMove(node) {
  const { route, stop } = find(node);
  return stop.status !== "done" && !day.plan.request.locked.stops.includes(stop.id) && !(route && isLocked(route));
}

export function describe(node) {
  const { stop, route } = find(node);
  return [stop.name, stop.address, route && `${route.title}, ${stop.time}`, stop.window, stop.cargo, stop.warning, stop.reason].filter(Boolean).join("\n");
}

export function pick(index) {
  for (const row of document.querySelectorAll("[data-picks]")) row.classList.toggle("picked", +row.dataset.picks === index);
  if (day.plan.view.map) map.pick(index);
}

function stopRow(stop, dataset, actions) {
  const free = mayMove(stop.node), locked = day.plan.request.locked.stops.includes(stop.id);
  const tags = [locked && "locked", stop.status].filter(Boolean).map(text => el("span.tag", {}, text));
  return el(`li.${free ? "" : "fixed"}.${stop.status === "done" ? "done" : ""}`, { dataset: { node: stop.node, ...dataset } },
    el("span.grip", { ariaHidden: true }, free && "⠿"), el("time", {}, stop.time), button([stop.name, tags], () => actions.openStop(stop.node)),
    el("small", {}, [stop.cargo, stop.window, stop.reason].filter(Boolean).join(" · ")), stop.warning && el("small.warning", {}, stop.warning));
}

function routeCard(route, index, actions) {
  const locked = isLocked(route);
  let entry = 0;
  const rows = route.steps.map(step => {
    const dataset = ["stop", "reload"].includes(step.kind) ? { entry: entry++ } : {};
    if (step.kind === "stop") return stopRow(step, dataset, actions);
    return el("li", { dataset }, el("span"), el("time", {}, step.time), `${step.name} ${step.cargo}`);
  });
  return el("div.route", { colour: route.colour, dataset: { picks: index } },
    el("h3", { onclick: () => pick(index) }, badge(route, index), who(route) || route.title), el("small", {}, route.summary),
    route.faults.length && el("p.warning", {}, `Breaks: ${route.faults.join(", ")}`),
    el("div.row", {}, button(locked ? "Locked" : "Lock", () => actions.lock("routes", stopsOf(route).map(stop => stop.id), !locked), { ariaPressed: locked }),
      route.alike === 0 ? el("span.tag", {}, "has stopped") : button("Broken", () => actions.openBroken(index)), fileLink(`drivers/route-${index + 1}.html`, "Driver's page")),
    el("ol", { dataset: locked ? {} : { route: index } }, rows));
}

function showTimeline({ timeline, routes }) {
  $("day").hidden = !timeline;
  if (!timeline) return;
  const svg = (name, attributes, ...children) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", name);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    return fill(element, ...children);
  };
  const tick = ([left, label]) => Object.assign(el("span", {}, label), { style: `left: ${left}%` });
  const bars = row => svg("svg", { viewBox: "0 0 1000 10", preserveAspectRatio: "none" }, Object.entries(row).map(([kind, d]) => d && svg("path", { class: kind, d })));
  fill($("timeline"), el("div", {}, el("span"), el("div.ticks", {}, timeline.ticks.map(tick))), timeline.rows.map((row, k) =>
    el("div", { dataset: { picks: k }, onclick: () => pick(k) }, el("span", {}, badge(routes[k], k), routes[k].driver || who(routes[k])), bars(row))));
}

function showOutturn(rows) {
  const late = rows.filter(row => row.late).map(row => `${row.stop} (${row.late})`);
  $("outturn").hidden = !rows.length;
  $("outturn").querySelector("p").textContent = late.length ? `Late: ${late.join(", ")}.` : "No reported stop was late.";
  fill($("outturn").querySelector("table"), el("tr", {}, Object.keys(rows[0] ?? {}).map(name => el("th", {}, name))),
    rows.map(row => el(`tr.${row.late && "late"}`, {}, Object.values(row).map(text => el("td", {}, text)))));
}

function showMap(data, actions, fit) {
  $("map-part").hidden = !data;
  if (!data) return;
  if (map?.onEarth !== data.onEarth) {
    map?.leaflet.remove();
    map = new RouteMap($("map"), data.onEarth, { pick, describe, mayMove, open: actions.openStop, drop: actions.moveBehind });
    $("streets").checked = false;
    fit = true;
  }
  $("streets-label").hidden = !data.onEarth;
  $("streets").onchange = ({ target }) => map.showStreets(target.checked);
  $("whole").onclick = () => (pick(null), map.fit());
  map.picked = null;
  map.show(data, fit);
}

// It stays in sight while stops are dragged far down the page.
function showBrief({ total, saved, violations }) {
  const figure = value => value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
  const change = Math.abs(saved) >= 0.005 && ` (${figure(Math.abs(saved))} ${saved > 0 ? "less" : "more"})`;
  fill($("brief"), el("b", {}, `Total ${figure(total)}`), change, violations.length && el("a.warning", { href: "#", onclick: toFaults }, " breaks a rule"));
}

const toFaults = event => (event.preventDefault(), $("broken").scrollIntoView({ block: "center" }));

export function showPlan(actions, fit = false) {
  $("result").hidden = $("brief").hidden = !day.plan;
  if (!day.plan) return;
  const { view } = day.plan;
  showBrief(view);
  $("total").textContent = view.headline;
  $("parts").textContent = (view.stopped ? "The search was stopped early. " : "") + view.parts;
  fill($("broken"), view.violations.length && [el("b", {}, "This plan breaks a rule:"), el("ul", {}, items(view.violations))]);
  $("changes").hidden = !view.changes;
  $("changes").firstChild.textContent = view.changes.summary;
  fill($("changes").lastChild, items(view.changes.lines ?? []));
  fill($("advice"), view.questions.map(one => question(one, actions.answer)));
  $("assumed").hidden = !view.assumptions.length;
  fill($("assumed").lastChild, items(view.assumptions));
  fill($("files"), [...FILES, ...(view.map?.onEarth ? ["routes.gpx"] : [])].map(name => fileLink(name)));
  $("overview").hidden = !(view.map || view.timeline);
  showTimeline(view);
  showMap(view.map, actions, fit);
  showOutturn(view.outturn);
  const leftOut = el("div.route", { id: "left-out", colour: "#dc2626" }, el("h3", {}, `Left out: ${view.leftOut.length}`),
    el("ol", { dataset: { route: "none" } }, view.leftOut.map(stop => stopRow(stop, {}, actions))));
  const idle = view.idle.map((vehicle, k) => el("div.route", {}, el("h3", {}, who(vehicle) || "Another vehicle"), el("small", {}, "is free"),
    el("ol", { dataset: { route: view.routes.length + k } })));
  fill($("routes"), view.leftOut.length && leftOut, view.routes.map((route, k) => routeCard(route, k, actions)), idle);
}
