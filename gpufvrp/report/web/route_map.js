// A plan on a Leaflet map. Only the stops in view are numbered, so that any size stays quick.
const MOST_NUMBERED = 250, MOST_LABELLED = 60, MOST_DOTS = 5000;

// Leaflet reads a string as markup, so users' text reaches it only as an element.
function textElement(text, className = "") {
  return Object.assign(document.createElement("span"), { textContent: text, className });
}

class RouteMap {
  // `on` may have pick(route), describe(node), open(node), drop(node, beside) and mayMove(node).
  constructor(element, onEarth, on = {}) {
    const plane = onEarth ? { maxZoom: 19 } : { crs: L.CRS.Simple, minZoom: -50, maxZoom: 30 };
    this.leaflet = L.map(element, { zoomSnap: 0.25, preferCanvas: true, scrollWheelZoom: false, zoomAnimation: false, ...plane });
    this.leaflet.attributionControl.setPrefix(false);
    if (onEarth) L.control.scale({ imperial: false }).addTo(this.leaflet);
    this.tiles = L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png", {
      maxZoom: 19, opacity: 0.7, referrerPolicy: "strict-origin",
      attribution: '© <a href="https://www.openstreetmap.org/copyright" rel="noreferrer">OpenStreetMap</a> contributors',
    });
    Object.assign(this, { on, onEarth, picked: null, lines: L.layerGroup().addTo(this.leaflet), marks: L.layerGroup().addTo(this.leaflet) });
    this.leaflet.on("moveend", () => this.drawMarks());
    // The wheel scrolls the page until the map has been clicked.
    this.leaflet.on("focus", () => this.leaflet.scrollWheelZoom.enable()).on("blur", () => this.leaflet.scrollWheelZoom.disable());
  }

  showStreets(shown) {
    shown ? this.tiles.addTo(this.leaflet) : this.tiles.remove();
  }

  show(data, fit = true) {
    this.data = { routes: [], ways: [], depots: [], pickups: [], breaks: [], leftOut: [], refill: [], late: [], ...data };
    this.depots = new Map(this.data.depots);
    if (fit) this.fit();
    this.pick(this.picked < this.data.routes.length ? this.picked : null);
  }

  fit() {
    const { places, ways } = this.data;
    this.leaflet.invalidateSize();
    if (!places.length) return this.leaflet.setView([20, 0], 2);
    this.leaflet.fitBounds(places.concat(ways.flat(2)), { padding: [28, 28], animate: false, maxZoom: this.onEarth ? 17 : 20 });
  }

  // Along the streets, where the plan has them.
  legOf(index, leg) {
    const { places, routes, ways } = this.data, { path } = routes[index];
    return [places[path[leg]], ...(ways[index]?.[leg] ?? []), places[path[leg + 1] ?? path[leg]]];
  }

  pick(picked) {
    this.picked = picked;
    this.lines.clearLayers();
    const many = this.data.routes.length > MOST_LABELLED;
    this.data.routes.forEach(({ path, colour }, index) => {
      const legs = { inner: [], outer: [] }, own = index === picked, opacity = picked === null || own ? 1 : 0.15;
      path.slice(1).forEach((node, k) => legs[this.depots.has(node) || this.depots.has(path[k]) ? "outer" : "inner"].push(this.legOf(index, k)));
      const outer = { weight: 1.3, dashArray: many ? null : "4 4", opacity: opacity * (many && !own ? 0.1 : 0.6) };
      for (const [points, style] of [[legs.outer, outer], [legs.inner, { weight: own ? 4 : many ? 1.2 : 2.2, opacity }]])
        if (points.length) L.polyline(points, { color: colour, ...style }).on("click", () => this.on.pick?.(index)).addTo(this.lines);
    });
    this.drawMarks();
  }

  mark(place, text, className, colour, more = {}) {
    const html = textElement(text, className);
    html.style.setProperty("--colour", colour);
    return L.marker(place, { icon: L.divIcon({ html, className: "mark", iconSize: [20, 20] }), keyboard: false, ...more }).addTo(this.marks);
  }

  drawMarks() {
    if (!this.data) return;
    this.marks.clearLayers();
    const { places, routes } = this.data, view = this.leaflet.getBounds().pad(0.05), seen = node => view.contains(places[node]);
    const { x, y } = this.leaflet.getSize(), inView = [...places.keys()].filter(seen).length;
    const roomy = inView <= Math.min(MOST_NUMBERED, (x * y) / 1500), pickups = new Set(this.data.pickups);
    routes.forEach(({ path, colour }, index) => {
      const own = index === this.picked, opacity = this.picked === null || own ? 1 : 0.25;
      const stops = path.filter(node => !this.depots.has(node));
      stops.forEach((node, order) => {
        if (!seen(node)) return;
        if (roomy || (own && stops.length <= MOST_NUMBERED)) {
          const more = { opacity, zIndexOffset: 500 * own, draggable: !!this.on.mayMove?.(node) };
          this.wire(this.mark(places[node], order + 1, pickups.has(node) ? "stop pickup" : "stop", colour, more), node, index);
        } else if (inView <= MOST_DOTS)
          this.wire(L.circleMarker(places[node], { radius: 2.5, stroke: false, fillColor: colour, fillOpacity: opacity }).addTo(this.marks), node, index);
      });
      if (routes.length <= MOST_LABELLED || own) this.drawLabel(index, stops.filter(seen), opacity);
      for (const [route, leg] of roomy || own ? this.data.breaks : [])
        if (route === index) this.mark(L.latLngBounds(this.middleOf(this.legOf(index, leg))).getCenter(), "❙❙", "rest", colour, { opacity, interactive: false });
    });
    const within = this.picked === null ? null : new Set(routes[this.picked].path);
    for (const [risks, color, dashArray] of [[this.data.refill, "#dc2626", null], [this.data.late, "#d97706", "3 3"]])
      for (const [node, chance] of inView <= MOST_DOTS ? risks.filter(([node]) => seen(node) && (!within || within.has(node))) : [])
        L.circleMarker(places[node], { radius: (roomy ? 11 : 4) + 12 * Math.sqrt(chance), color, dashArray, weight: 1.5, fill: false, interactive: false }).addTo(this.marks);
    for (const [node] of this.data.leftOut.filter(([node]) => seen(node)).slice(0, MOST_NUMBERED))
      this.wire(this.mark(places[node], "✕", "left-out", "#475569", { draggable: !!this.on.mayMove?.(node) }), node, null);
    if (!routes.length)
      for (const place of places.slice(0, MOST_DOTS)) L.circleMarker(place, { radius: 4, stroke: false, fillOpacity: 0.8, interactive: false }).addTo(this.marks);
    for (const [node, name] of this.depots) this.mark(places[node], "", "depot-mark", "#0f172a", { zIndexOffset: 600 }).bindTooltip(textElement(name));
  }

  middleOf(points) {
    const middle = Math.floor(points.length / 2);
    return points.slice(middle - 1, middle + 1);
  }

  // Beside the stop in view that is furthest from the depot, where routes crowd least.
  drawLabel(index, stops, opacity) {
    const { places, routes } = this.data, home = places[routes[index].path[0]];
    const away = node => this.leaflet.distance(places[node], home);
    const far = stops.reduce((best, node) => (away(node) > away(best) ? node : best), stops[0]);
    if (far !== undefined) this.mark(places[far], `R${index + 1}`, "label", routes[index].colour, { opacity, zIndexOffset: -100 }).on("click", () => this.on.pick?.(index));
  }

  wire(layer, node, route) {
    const { on, data } = this;
    if (on.describe) layer.bindTooltip(() => textElement(on.describe(node), "tip"));
    layer.getElement?.()?.setAttribute("data-node", node);
    layer.on("click", () => (on.open ? on.open(node) : route !== null && on.pick?.(route)));
    layer.on("dragend", () => {
      const away = other => this.leaflet.distance(data.places[other], layer.getLatLng());
      const stops = data.routes.flatMap(({ path }) => path).filter(other => !this.depots.has(other));
      const nearest = stops.reduce((best, other) => (away(other) < away(best) ? other : best), node);
      layer.setLatLng(data.places[node]);
      if (nearest !== node) on.drop(node, nearest);
    });
  }
}
