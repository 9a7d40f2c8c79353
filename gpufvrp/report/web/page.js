// One route is picked at a time, in the map, the timeline, the table and the sheets alike.
const byId = id => document.getElementById(id), all = selector => [...document.querySelectorAll(selector)];
const sheets = all("article"), picker = byId("route");
const options = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const plot = (id, figure) => Plotly.newPlot(id, figure.data, figure.layout, options);
const map = DATA.map && new RouteMap(byId("map"), DATA.map.onEarth, { pick, describe });

function showSheet(index) {
  picker.selectedIndex = index;
  sheets.forEach((sheet, k) => sheet.classList.toggle("shown", k === index));
  if (DATA.schedules.length) plot("schedule", DATA.schedules[index]);
}

function pick(index) {
  for (const row of all("[data-route]")) row.classList.toggle("picked", +row.dataset.route === index);
  if (index !== null) showSheet(index);
  map?.pick(index);
}

function describe(node) {
  const row = byId(`stop${node}`);
  if (!row) return new Map(DATA.map.leftOut).get(node);
  const sheet = row.closest("article"), headings = sheet.querySelectorAll("th");
  const lines = [...row.cells].map((cell, k) => cell.textContent.trim() && `${headings[k].firstChild.textContent}: ${cell.textContent}`);
  const refill = new Map(DATA.map.refill).get(node), runsOut = refill && "may run out here";
  return [sheet.querySelector("h2").textContent, ...lines, runsOut].filter(Boolean).join("\n");
}

if (map) {
  map.show(DATA.map);
  byId("whole").onclick = () => (pick(null), map.fit());
  // A file sends no Referer, which the tile servers' policy requires.
  if (DATA.map.onEarth && !location.protocol.startsWith("http")) {
    byId("streets").disabled = true;
    byId("no-streets").hidden = false;
  }
  byId("streets")?.addEventListener("change", event => map.showStreets(event.target.checked));
  // The page has its printed size only after these events, so the map is given it first.
  for (const [event, printed] of [["beforeprint", true], ["afterprint", false]])
    addEventListener(event, () => (byId("map").classList.toggle("printed", printed), pick(null), map.fit()));
}

for (const row of all("[data-route]")) row.onclick = () => pick(+row.dataset.route);
if (picker) {
  picker.onchange = () => pick(picker.selectedIndex);
  showSheet(picker.selectedIndex);
}
for (const [id, figure] of Object.entries(DATA.figures)) plot(id, figure);
