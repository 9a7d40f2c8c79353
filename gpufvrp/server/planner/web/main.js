// What the buttons do. Every change makes a plan of its own, whose id is in the page's address.
import { find, showPlan } from "./board.js";
import { call, contentOf, day, isLocked, lasting, planRequest, request, routesOf, showTime, stopsOf } from "./day.js";
import { openBroken, openEarlier, openNewOrder, openStop } from "./dialogs.js";
import { $, fill } from "./dom.js";
import { listenToDrags } from "./dragging.js";
import { listenToFields, showLoad } from "./load.js";
import { question } from "./questions.js";

const POLL = 200;
let searching = null, readings = 0, reading = null, adding = false;

const without = (settings, drop) => Object.fromEntries(Object.entries(settings).filter(([key, value]) => !drop(key, value)));
const appended = (key, entry, settings = day.plan.request.settings) => ({ [key]: [...[settings[key] ?? []].flat(), entry] });

function showError(error) {
  fill($("error"), error && question(error.question ?? { text: error.message, blocking: true }, actions.answer));
}

const guarded = work => async (...given) => {
  showError(null);
  try {
    await work(...given);
  } catch (error) {
    showError(error);
  }
};

function showButtons() {
  const ready = day.files.length && !searching;
  $("plan").disabled = $("replan").disabled = !ready;
  $("plan").textContent = day.plan ? "Plan anew" : "Plan routes";
  $("plan").classList.toggle("main", !day.plan);
  $("replan").hidden = !day.plan;
  $("from").hidden = !day.plan?.view.timed;
  $("undo").hidden = !day.plan?.request.earlier || !!searching;
  $("stop").hidden = $("progress").hidden = !searching;
  document.body.classList.toggle("busy", !!searching);
}

// `fresh` files have just been chosen, and stand first.
async function read(fresh = 0) {
  const own = ++readings, text = $("settings").value;
  const found = day.files.length ? await call("POST", "read", request(day.settings, { text, fresh })) : null;
  if (own !== readings) return;
  if ((day.reading = found)) {
    if ($("settings").value === text) $("settings").value = "";
    day.files = found.files.map(([index, name]) => ({ ...day.files[index], name }));
    day.settings = found.settings;
  }
  showLoad(change);
  showButtons();
  // An order that was added without a place joins the plan once it has one.
  if (adding && found && !found.questions.some(one => one.blocking)) {
    adding = false;
    await edit(without(day.settings, key => !["instance.added", "instance.located"].includes(key)));
  }
}

const change = guarded(async settings => {
  day.settings = without({ ...day.settings, ...settings }, (key, value) => value === "");
  await (reading = read());
});

const take = guarded(async chosen => {
  const files = await Promise.all([...chosen].map(async file => ({ name: file.name, file, data: await contentOf(file) })));
  $("file").value = ""; // so that the same file can be chosen again
  if (!files.length) return;
  day.files = [...files, ...day.files];
  $("load").open = true;
  await (reading = read(files.length));
});

function show(plan, fit) {
  day.plan = plan;
  history.replaceState(null, "", `#${plan.id}`);
  $("now").value = showTime(plan.view.now);
  showPlan(actions, fit);
  showButtons();
}

// Its files and settings become the day's.
function adopt(plan, fit) {
  const before = JSON.stringify([day.files.map(file => file.name), day.settings]);
  const chosen = new Map(fit === "opened" ? [] : day.files.map(({ name, file }) => [name, file]));
  day.files = plan.request.files.map(name => ({ name, file: chosen.get(name) }));
  day.settings = lasting(plan.request.settings);
  $("load").open = false;
  show(plan, !!fit);
  const same = before === JSON.stringify([plan.request.files, day.settings]) && day.reading && fit !== "opened";
  if (!same) reading = read().catch(showError);
  if (fit) call("POST", "edits?dry=true", planRequest({})).catch(() => {});
}

// It may still be searched for.
async function open(id, fit = "opened") {
  let plan;
  try {
    while (!(plan = await call("GET", `plans/${id}`)).view) {
      const { fraction, best, notice } = plan.progress;
      searching = id;
      history.replaceState(null, "", `#${id}`);
      fraction === undefined ? $("progress").removeAttribute("value") : ($("progress").value = fraction);
      $("status").textContent = notice ?? (best === null ? "Not feasible yet" : `Best so far: ${best.toFixed(2)}`);
      showButtons();
      await new Promise(resume => setTimeout(resume, POLL));
    }
  } catch (error) {
    if (!error.away) history.replaceState(null, "", `#${day.plan?.id ?? ""}`);
    throw error;
  } finally {
    searching = null;
    $("status").textContent = "";
    showButtons();
  }
  adopt(plan, fit);
}

// A browser may read a file only as it was when it was chosen.
async function requireUnchanged() {
  for (const { file, name } of day.files.filter(({ file }) => file))
    await file.slice(0, 1).arrayBuffer().catch(() => {
      $("load").open = true;
      throw new Error(`${name} has been saved since it was chosen. Drop it here again, or choose it again.`);
    });
}

async function search(action, settings = {}) {
  await reading?.catch(() => {});
  await requireUnchanged();
  if ($("settings").value) await read();
  let all = { ...day.settings, ...settings }, locked;
  if (all.now && !day.plan) throw new Error("There is no plan to change yet. Take back the time under Orders and settings, or open an earlier plan.");
  if (all.now) action = "replan";
  if (action === "replan") {
    const { view } = day.plan, planned = view.routes.flatMap(stopsOf).map(stop => stop.id);
    const stops = (locked = day.plan.request.locked).stops.filter(id => planned.includes(id));
    const routes = view.routes.flatMap((route, k) => (isLocked(route) ? [k + 1] : []));
    const now = $("now").value.trim() || view.now;
    all = { now, "keep.routes": routes.length ? routes : null, "keep.stops": stops.length ? stops : null, ...all };
  } else all = without(all, key => ["move_cost", "instance.done"].includes(key));
  const { id } = await call("POST", "plans", request(without(all, (key, value) => value === null), { action, locked }));
  await open(id, action === "plan");
}

async function edit(settings, routes) {
  document.body.classList.add("busy");
  try {
    const before = day.plan.request.settings, plan = await call("POST", "edits", planRequest(settings, { routes }));
    show(plan, false);
    const changed = without(lasting(plan.request.settings), (key, value) => JSON.stringify(before[key]) === JSON.stringify(value));
    day.settings = { ...day.settings, ...changed };
    showLoad(change);
  } finally {
    showButtons();
  }
}

function moved(node, to, entry) {
  const { view } = day.plan, routes = [...routesOf(view), ...view.idle.map(({ vehicle }) => ({ vehicle, stops: [] }))];
  routes[to]?.stops.splice(entry, 0, -node);
  for (const route of routes) route.stops = route.stops.filter(stop => stop !== node).map(Math.abs);
  const used = routes.filter(route => route.stops.some(Boolean));
  return JSON.stringify(used) === JSON.stringify(routesOf(view)) ? null : edit({}, used);
}

const actions = Object.fromEntries(Object.entries({
  move: moved,
  moveBehind(node, other) {
    const { index, route } = find(other);
    if (isLocked(route)) throw new Error(`${route.title} is locked.`);
    return moved(node, index, routesOf(day.plan.view)[index].stops.indexOf(other) + 1);
  },
  async lock(kind, ids, on) {
    const { locked } = day.plan.request, others = locked[kind].filter(id => !ids.includes(id));
    const changed = { ...locked, [kind]: on ? [...others, ...ids] : others };
    await call("PUT", `plans/${day.plan.id}/locked`, changed);
    day.plan.request.locked = changed;
    showPlan(actions);
  },
  cancel: id => edit(appended("instance.cancelled", id)),
  markDone(id, time) {
    const others = (day.plan.request.settings["instance.done"] ?? []).filter(([other]) => other !== id);
    return edit({ "instance.done": [...others, [id, time]] });
  },
  async add(row) {
    adding = true;
    await change({ "instance.added": [...(day.settings["instance.added"] ?? []), row] });
    if (adding) $("questions").scrollIntoView({ block: "center" });
  },
  // A vehicle with a name of its own stays away for the rest of the day.
  breakDown(index, time) {
    const { vehicle, alike, departure } = day.plan.view.routes[index];
    const byRoute = alike !== 1 && time && departure !== null;
    $("now").value = time;
    return search("replan", byRoute ? { broken: [index + 1] } : appended("instance.unavailable", vehicle, day.settings));
  },
  async answer(settings) {
    await change(settings);
    if (!day.reading?.questions.some(one => one.blocking)) await search(day.plan?.view.now || day.plan?.request.action === "edit" ? "replan" : "plan");
  },
  async remove(id) {
    await call("DELETE", `plans/${id}`);
    if (id === day.plan?.id) startAnew();
  },
  openStop: node => openStop(node, actions),
  openBroken: index => openBroken(index, actions),
}).map(([name, work]) => [name, guarded(work)]));

function startAnew() {
  Object.assign(day, { files: [], settings: {}, reading: null, plan: null });
  history.replaceState(null, "", "#");
  $("load").open = true;
  showLoad(change);
  showPlan(actions);
  showButtons();
}

const follow = guarded(async () => location.hash.length > 1 && !searching && open(encodeURIComponent(location.hash.slice(1))));

$("file").onchange = () => take($("file").files);
$("settings").onchange = () => change({});
$("plan").onclick = guarded(() => search("plan"));
$("replan").onclick = guarded(() => search("replan"));
$("stop").onclick = guarded(() => call("POST", `plans/${searching}/stop`));
$("undo").onclick = guarded(async () => adopt(await call("GET", `plans/${day.plan.request.earlier}`), false));
$("add").onclick = () => openNewOrder(actions);
$("earlier").onclick = guarded(() => openEarlier(actions));
$("new-day").onclick = () => (showError(null), startAnew());
$("print").onclick = () => Object.assign($("printer"), { onload: () => $("printer").contentWindow.print(), src: `plans/${day.plan.id}/sheets.html` });
document.ondragover = event => (event.preventDefault(), $("drop").classList.add("over"));
document.ondragleave = () => $("drop").classList.remove("over");
document.ondrop = event => (event.preventDefault(), $("drop").classList.remove("over"), take(event.dataTransfer.files));
onhashchange = follow;
listenToFields(change);
listenToDrags($("routes"), actions.move);
follow();
