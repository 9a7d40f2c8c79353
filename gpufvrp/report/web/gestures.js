// Moving the map with a mouse or fingers. `point` and `click` get a pixel.
function handleGestures(map, { moved, point, click }) {
  const { svg } = map, down = new Map();
  let travelled = 0, due = false;
  const pixel = event => {
    const box = svg.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const move = (...how) => {
    map.move(...how);
    moved();
    if (!due) requestAnimationFrame(() => ((due = false), map.draw()));
    due = true;
  };
  svg.onpointerdown = event => (down.set(event.pointerId, pixel(event)), (travelled = 0));
  svg.onpointerup = svg.onpointercancel = svg.onpointerleave = event => {
    if (event.type === "pointerup" && down.size === 1 && travelled < 5) click(pixel(event), event.target);
    down.delete(event.pointerId);
  };
  svg.onpointermove = event => {
    const now = pixel(event), before = down.get(event.pointerId);
    if (!before) return point(now);
    const other = [...down].find(([id]) => id !== event.pointerId)?.[1];
    const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    const shift = [now[0] - before[0], now[1] - before[1]];
    travelled += Math.hypot(...shift);
    down.set(event.pointerId, now);
    if (travelled < 5) return;
    svg.setPointerCapture(event.pointerId); // what it began on is about to be drawn anew
    if (other) move(apart(now) / apart(before), other);
    else move(1, now, shift);
  };
  svg.ondblclick = event => move(2, pixel(event));
  // A plain wheel must go on scrolling the page.
  svg.addEventListener("wheel", event => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    move(Math.exp(-Math.max(Math.min(event.deltaY, 40), -40) / 100), pixel(event));
  }, { passive: false });
  return move;
}
