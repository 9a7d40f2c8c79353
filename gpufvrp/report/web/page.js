// One route is picked at a time, in the map, the timeline, the table and the sheets alike.
const byId = id => document.getElementById(id), all = selector => [...document.querySelectorAll(selector)];
const sheets = all("article"), picker = byId("route");
const options = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const plot = (id, figure) => Plotly.newPlot(id, figure.data, figure.layout, options);
const map = DATA.map && new RouteMap(byId("map"), DATA.map);

function showSheet(index) {
  picker.selectedIndex = index;
  sheets.forEach((sheet, k) => sheet.classList.toggle("shown", k === index));
  if (DATA.schedules.length) plot("schedule", DATA.schedules[index]);
}

function pick(index) {
  for (const row of all("[data-route]")) row.classList.toggle("picked", +row.dataset.route === index);
  if (index !== null) showSheet(index);
  if (map) Object.assign(map, { picked: index }).draw();
}

function describe(node) {
  const row = byId(`stop${node}`);
  if (!row) return map.depots.get(node) ?? new Map(DATA.map.leftOut).get(node);
  const sheet = row.closest("article"), headings = sheet.querySelectorAll("th");
  const lines = [...row.cells].map((cell, k) => cell.textContent.trim() && `${headings[k].firstChild.textContent}: ${cell.textContent}`);
  const refill = new Map(DATA.map.refill).get(node), runsOut = refill && "may run out here";
  return [sheet.querySelector("h2").textContent, ...lines, runsOut].filter(Boolean).join("\n");
}

function showTip(pixel) {
  const tip = byId("tip"), { node } = map.find(pixel), text = node === null ? "" : describe(node);
  Object.assign(tip, { hidden: !text, textContent: text });
  const [x, y] = pixel, left = Math.max(Math.min(x + 14, map.width - tip.offsetWidth), 0);
  tip.style.translate = `${left}px ${y > map.height / 2 ? y - 14 - tip.offsetHeight : y + 14}px`;
}

function showWhole(width = map.svg.clientWidth, height = map.svg.clientHeight) {
  map.svg.classList.remove("close");
  Object.assign(map, { width, height }).fit().draw();
}

if (map) {
  const move = handleGestures(map, {
    moved: () => (map.svg.classList.add("close"), (byId("tip").hidden = true)),
    point: showTip,
    click: (pixel, target) => {
      const label = target.dataset.index;
      pick(label === undefined ? map.find(pixel).route : +label);
      showTip(pixel);
    },
  });
  byId("closer").onclick = () => move(1.6);
  byId("further").onclick = () => move(1 / 1.6);
  byId("whole").onclick = () => (pick(null), showWhole());
  // A file sends no Referer, which the tile servers' policy requires.
  if (DATA.map.onEarth && !location.protocol.startsWith("http")) {
    byId("streets").disabled = true;
    byId("no-streets").hidden = false;
  }
  byId("streets")?.addEventListener("change", event => {
    map.streets = event.target.checked;
    byId("credit").hidden = !map.streets;
    map.draw();
  });
  showWhole();
  addEventListener("resize", () => matchMedia("screen").matches && map.width !== map.svg.clientWidth && showWhole());
  addEventListener("afterprint", () => showWhole());
  addEventListener("beforeprint", () => {
    map.picked = null;
    showWhole(900, 455);
    all("article svg:empty").forEach((svg, index) => {
      const small = Object.assign(new RouteMap(svg, DATA.map, 520, 300), { picked: index, alone: true });
      small.fit(index).draw();
    });
  });
}

for (const sheet of sheets) sheet.classList.toggle("long", sheet.querySelector("table").rows.length > 18);
for (const row of all("[data-route]")) row.onclick = () => pick(+row.dataset.route);
if (picker) {
  picker.onchange = () => pick(picker.selectedIndex);
  showSheet(picker.selectedIndex);
}
for (const [id, figure] of Object.entries(DATA.figures)) plot(id, figure);
