// What a click on a stop, a vehicle or a button offers.
import { describe, find, mayMove } from "./board.js";
import { call, day, isLocked, showTime } from "./day.js";
import { button, closeDialog, el, form, select, showDialog } from "./dom.js";

const then = work => () => (closeDialog(), work());
const timeInput = (value, more = {}) => el("input", { value, size: 6, placeholder: day.plan.view.clock ? "10:30" : "", ...more });

function moveForm(node, actions) {
  const { routes, idle } = day.plan.view, places = select([], "", { ariaLabel: "Its place there" });
  const open = routes.map((route, k) => [k, route.title]).filter(([k]) => !isLocked(routes[k]));
  const vehicles = select([...open, ...idle.map(({ vehicle }, k) => [routes.length + k, `${vehicle} (free)`])], find(node).index, { ariaLabel: "The vehicle" });
  vehicles.onchange = () => {
    const entries = (routes[vehicles.value]?.steps ?? []).filter(step => ["stop", "reload"].includes(step.kind));
    const options = entries.map((step, k) => step.status !== "done" && step.node !== node && el("option", { value: k }, `before ${step.name} (${step.time})`));
    places.replaceChildren(...options.filter(Boolean), el("option", { value: Infinity }, "at the end"));
  };
  vehicles.selectedIndex = Math.max(vehicles.selectedIndex, 0);
  vehicles.onchange();
  return form(then(() => actions.move(node, vehicles.value, +places.value)), vehicles, places, el("button", {}, "Move"));
}

export function openStop(node, actions) {
  const { stop, route } = find(node), locked = day.plan.request.locked.stops.includes(stop.id);
  const time = timeInput(stop.time, { required: true, name: "done" });
  showDialog(stop.name, describe(node).split("\n").slice(1).map(text => el("p", {}, text)),
    mayMove(node) && moveForm(node, actions),
    route && day.plan.view.timed && form(then(() => actions.markDone(stop.id, time.value.trim())), el("label", {}, "Service began at ", time), el("button", {}, "Mark done")),
    stop.status !== "done" && el("div.row", {},
      route && button(locked ? "Unlock" : "Lock to this vehicle", then(() => actions.lock("stops", [stop.id], !locked))),
      button("Cancel the order", then(() => actions.cancel(stop.id)))));
}

export function openBroken(index, actions) {
  const { view } = day.plan, route = view.routes[index], time = timeInput(showTime(view.now), { name: "broken" });
  showDialog(`${route.title} is broken`,
    el("p", {}, "Its open stops go to the others, as far as they can take them."),
    form(then(() => actions.breakDown(index, time.value.trim())),
      view.timed && el("label", {}, "Since ", time, " (empty if no vehicle has left) "), el("button.main", {}, "Replan")));
}

export function openNewOrder(actions) {
  const table = day.reading?.tables.find(table => table.kind === "orders");
  if (!table) return showDialog("Add an order", el("p", {}, "Orders can be added only to an order list, and this file is none."));
  const columns = table.columns.filter(column => !column.withheld && !column.role.startsWith("actual"));
  const inputs = columns.map(({ heading, cells, role }) => el("input", { name: heading, placeholder: cells.at(-1) ?? "", required: role === "id" && heading === columns.find(c => c.role === "id").heading }));
  const submit = then(() => actions.add(inputs.filter(input => input.value.trim()).map(input => [input.name, input.value])));
  showDialog("Add an order", el("p", {}, "Fill it in like a row of the list. Without a place, you are asked to click it on the map."),
    form(submit, el("div.form", { style: "width: 100%" }, inputs.map(input => el("label", {}, input.name, input))), el("button.main", {}, "Add")));
}

export async function openEarlier(actions) {
  const { plans, most } = await call("GET", "plans"), ACTIONS = { plan: "Planned", replan: "Replanned", edit: "Edited" };
  const row = ({ id, files, action, headline }) => {
    const when = id.replace(/^(....)(..)(..)-(..)(..)(..).*/, "$1-$2-$3 $4:$5:$6");
    const remove = async () => confirm(`Delete the plan of ${when}, with its files?`) && (await actions.remove(id), openEarlier(actions));
    return el("div.stored", {}, el("a", { href: `#${id}`, onclick: closeDialog }, `${when}, ${files[0]}`, el("small", {}, `${ACTIONS[action]}. ${headline ?? ""}`)), button("Delete", remove));
  };
  showDialog("Earlier plans", el("p", {}, `${plans.length} of at most ${most.toLocaleString("en")} are stored.`), el("div.scroll", {}, plans.map(row)));
}
