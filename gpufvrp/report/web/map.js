// The route map. It is drawn afresh in pixels for each view, so marks keep their size.
const MOST_NUMBERED = 250, MOST_LABELLED = 60, TILES = "https://tile.openstreetmap.org";

function add(parent, name, attributes, text) {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", name));
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text !== undefined) element.textContent = text;
  return element;
}

const at = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const ring = (point, r) => `M${at(point)}m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const diamond = (point, r) => `M${at(point)}m0 ${-r}l${r} ${r} ${-r} ${r} ${-r} ${-r}z`;

class RouteMap {
  constructor(svg, data, width, height) {
    Object.assign(this, { svg, data, width, height, picked: null, alone: false, streets: false });
    this.depots = new Map(data.depots);
    this.pickups = new Set(data.pickups);
    this.streetLayer = add(svg, "g", { opacity: 0.6 });
    this.layer = add(svg, "g", { fill: "none", "stroke-linejoin": "round" });
  }

  stopsOf(index) {
    return this.data.routes[index].path.filter(node => !this.depots.has(node));
  }

  // To one route, or to all.
  fit(index) {
    const { places, routes, ways } = this.data, all = index === undefined;
    const stops = all ? places : routes[index].path.map(node => places[node]);
    const points = stops.concat(all ? ways.flat(2) : (ways[index] ?? []).flat());
    const ends = axis => points.map(point => point[axis])
      .reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
    const [[left, right], [top, bottom]] = [ends(0), ends(1)];
    const zoom = Math.min((this.width - 50) / (right - left), (this.height - 64) / (bottom - top));
    this.zoom = Math.min(zoom, this.data.onEarth ? 2 ** 26 : 1e9);
    this.centre = [(left + right) / 2, (top + bottom) / 2];
    return this;
  }

  // Scale about a pixel, then shift by some.
  move(factor, [x, y] = [this.width / 2, this.height / 2], shift = [0, 0]) {
    const zoom = this.zoom * factor, from = [x - this.width / 2, y - this.height / 2];
    this.centre = this.centre.map((c, axis) => c + from[axis] / this.zoom - (from[axis] + shift[axis]) / zoom);
    this.zoom = zoom;
    return this;
  }

  toPixels([x, y]) {
    return [(x - this.centre[0]) * this.zoom + this.width / 2, (y - this.centre[1]) * this.zoom + this.height / 2];
  }

  sees([x, y]) {
    return x > 0 && y > 0 && x < this.width && y < this.height;
  }

  draw() {
    const { data, layer, picked } = this;
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    layer.replaceChildren();
    const needed = this.alone ? new Set(data.routes[picked].path) : null;
    this.pixels = data.places.map((place, node) => (!needed || needed.has(node) ? this.toPixels(place) : [-1, -1]));
    const seen = node => this.sees(this.pixels[node]);
    const others = this.alone ? [] : [...data.routes.keys()].filter(k => k !== picked && data.routes[k].path.some(seen));
    const inView = this.pixels.filter(point => this.sees(point)).length;
    const roomy = inView <= Math.min(MOST_NUMBERED, (this.width * this.height) / 2500);
    const rest = add(layer, "g", { opacity: picked === null ? 1 : 0.18 });
    for (const index of others) this.drawRoute(rest, index, roomy, inView < 3000);
    const own = picked === null ? null : new Set(data.routes[picked].path);
    const marks = (risks, shape) => risks.filter(([node]) => seen(node) && (!own || own.has(node)))
      .map(([node, chance]) => shape(this.pixels[node], (roomy || own ? 10 : 3) + (inView < 3000 ? 12 : 4) * Math.sqrt(chance))).join("");
    add(layer, "path", { d: marks(data.refill, ring), stroke: "#dc2626", "stroke-width": 1.3 });
    add(layer, "path", { d: marks(data.late, diamond), stroke: "#d97706", "stroke-width": 1.3 });
    add(rest, "path", { stroke: "#475569", d: data.leftOut.filter(([node]) => seen(node))
      .map(([node]) => `M${at(this.pixels[node])}m-4-4l8 8m0-8l-8 8`).join("") });
    if (picked !== null) this.drawRoute(layer, picked, true, true);
    for (const [x, y] of [...this.depots.keys()].filter(seen).map(node => this.pixels[node]))
      add(layer, "rect", { x: x - 6, y: y - 6, width: 12, height: 12, fill: "#0f172a", stroke: "#fff" });
    if (others.length <= MOST_LABELLED) for (const index of others) this.drawLabel(rest, index);
    if (picked !== null && !this.alone) this.drawLabel(layer, picked);
    this.drawScale();
    this.drawStreets();
  }

  // In pixels: along the streets, where the report has them.
  legOf(index, leg) {
    const { path } = this.data.routes[index], way = this.data.ways[index]?.[leg] ?? [];
    return [this.pixels[path[leg]], ...way.map(point => this.toPixels(point)), this.pixels[path[leg + 1] ?? path[leg]]];
  }

  drawRoute(parent, index, numbered, arrowed) {
    const { path, colour } = this.data.routes[index], lines = { inner: "", outer: "", arrows: "" };
    const group = add(parent, "g", { class: "route", stroke: colour, "data-index": index });
    path.slice(1).forEach((node, k) => {
      const points = this.legOf(index, k), gap = j => Math.hypot(points[j + 1][0] - points[j][0], points[j + 1][1] - points[j][1]);
      const longest = [...points.keys()].slice(0, -1).reduce((best, j) => (gap(j) > gap(best) ? j : best));
      const [a, b] = [points[longest], points[longest + 1]], length = gap(longest);
      const outer = this.depots.has(node) || this.depots.has(path[k]);
      lines[outer ? "outer" : "inner"] += `M${points.map(at).join("L")}`;
      if (arrowed && length > 32 && (numbered || !outer)) {
        const [dx, dy] = [(b[0] - a[0]) / length, (b[1] - a[1]) / length];
        const tip = [(a[0] + b[0]) / 2 + 4 * dx, (a[1] + b[1]) / 2 + 4 * dy];
        lines.arrows += `M${at(tip)}l${at([-9 * dx - 4 * dy, -9 * dy + 4 * dx])}l${at([8 * dy, -8 * dx])}z`;
      }
    });
    const faint = this.data.routes.length > MOST_LABELLED && index !== this.picked;
    add(group, "path", { d: lines.outer, "stroke-dasharray": faint ? "none" : "4 4", opacity: faint ? 0.08 : 0.6 });
    add(group, "path", { d: lines.inner, "stroke-width": index === this.picked ? 2.5 : numbered ? 1.8 : 1.1 });
    add(group, "path", { class: "arrows", d: lines.arrows, fill: colour, stroke: "none" });
    const stops = this.stopsOf(index).map((node, k) => [this.pixels[node], k + 1]).filter(([point]) => this.sees(point));
    for (const [, leg] of numbered ? this.data.breaks.filter(([route]) => route === index) : []) {
      const points = this.legOf(index, leg), [a, b] = points.slice(Math.floor(points.length / 2) - 1);
      add(group, "path", { class: "rest", d: `M${at([0.7 * a[0] + 0.3 * b[0], 0.7 * a[1] + 0.3 * b[1]])}m-2.5-5v10m5-10v10`, stroke: "#a855f7", "stroke-width": 3 });
    }
    const collecting = numbered ? this.stopsOf(index).filter(node => this.pickups.has(node)) : [];
    add(group, "path", { class: "pickups", fill: colour, stroke: "none", d: collecting.map(node => `M${at(this.pixels[node])}m-5-7h10l-5-7z`).join("") });
    if (!numbered) return add(group, "path", { d: stops.map(([point]) => ring(point, 1.2)).join(""), fill: colour });
    for (const [[x, y], order] of stops) {
      add(group, "circle", { cx: x, cy: y, r: 7.5, fill: "#fff", "stroke-width": 1.5 });
      add(group, "text", { x, y, fill: colour, stroke: "none" }, order);
    }
  }

  // Just beyond the stop in view that is furthest from the depot, where routes crowd least.
  drawLabel(parent, index) {
    const { path, colour } = this.data.routes[index], home = this.pixels[path[0]];
    const away = point => Math.hypot(point[0] - home[0], point[1] - home[1]) + 1e-6;
    const seen = this.stopsOf(index).map(node => this.pixels[node]).filter(point => this.sees(point));
    if (!seen.length) return;
    const far = seen.reduce((a, b) => (away(b) > away(a) ? b : a)), text = `R${index + 1}`, half = 4 + 3.3 * text.length;
    const [x, y] = [this.width, this.height].map((size, axis) =>
      Math.min(Math.max(far[axis] + (22 * (far[axis] - home[axis])) / away(far), half), size - half));
    add(parent, "rect", { x: x - half, y: y - 8, width: 2 * half, height: 16, rx: 3, fill: colour, "data-index": index });
    add(parent, "text", { class: "label", x, y, fill: "#fff", "data-index": index }, text);
  }

  drawScale() {
    const shrink = this.data.onEarth ? Math.cosh((this.centre[1] - 0.5) * 2 * Math.PI) : 1;
    const perPixel = this.data.length / shrink / this.zoom, most = (perPixel * this.width) / 6;
    const power = 10 ** Math.floor(Math.log10(most)), length = power * [5, 2, 1].find(k => k * power <= most * 1.001);
    const bar = length / perPixel, y = this.height - 8;
    add(this.layer, "path", { class: "bar", d: `M10 ${y - 4}v4h${bar}v-4`, stroke: "#0f172a" });
    add(this.layer, "text", { class: "scale", x: 10 + bar / 2, y: y - 9, fill: "#0f172a" }, `${+length.toPrecision(1)} ${this.data.unit}`);
  }

  drawStreets() {
    const old = new Map([...this.streetLayer.children].map(tile => [tile.getAttribute("href"), tile]));
    const level = Math.min(Math.max(Math.round(Math.log2(this.zoom / 256)), 0), 19), count = 2 ** level;
    const span = axis => [-1, 1].map(side =>
      Math.floor((this.centre[axis] + (side * [this.width, this.height][axis]) / 2 / this.zoom) * count));
    const [[left, right], [top, bottom]] = [span(0), span(1)], size = this.zoom / count;
    for (let row = Math.max(top, 0); this.streets && size > 50 && row <= Math.min(bottom, count - 1); row++)
      for (let column = left; column <= right; column++) {
        const href = `${TILES}/${level}/${((column % count) + count) % count}/${row}.png`;
        const tile = old.get(href) ?? add(this.streetLayer, "image", { href });
        const [x, y] = this.toPixels([column / count, row / count]);
        for (const [key, value] of Object.entries({ x, y, width: size + 0.5, height: size + 0.5 })) tile.setAttribute(key, value);
        old.delete(href);
      }
    for (const tile of old.values()) tile.remove();
  }

  // The node and the route at a pixel, each if there is one within reach.
  find([x, y]) {
    const nearest = (items, distance, reach) => items.reduce((best, item) => {
      const own = distance(item);
      return own < best[1] ? [item, own] : best;
    }, [null, reach])[0];
    const node = nearest([...this.pixels.keys()], k => Math.hypot(this.pixels[k][0] - x, this.pixels[k][1] - y), 12);
    const toLeg = ([ax, ay], [bx, by]) => {
      const [dx, dy] = [bx - ax, by - ay];
      const along = Math.min(Math.max(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1), 0), 1);
      return Math.hypot(ax + along * dx - x, ay + along * dy - y);
    };
    const routes = this.data.routes, isStop = node !== null && !this.depots.has(node);
    const route = nearest([...routes.keys()].filter(k => !isStop || routes[k].path.includes(node)), k =>
      routes[k].path.slice(1).flatMap((_, leg) => this.legOf(k, leg))
        .reduce((least, to, j, line) => Math.min(least, toLeg(line[Math.max(j - 1, 0)], to)), 99), 13);
    return { node, route };
  }
}
