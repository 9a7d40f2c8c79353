// Dragging a stop among the lists of routes. A finger drags by the grip, so that it can still scroll.
const EDGE = 70, SPEED = 14;

function targetAt(x, y) {
  const list = document.elementFromPoint(x, y)?.closest(".route")?.querySelector("ol[data-route]");
  const rows = [...(list?.querySelectorAll("li[data-entry]") ?? [])];
  const row = rows.find(row => y < row.getBoundingClientRect().top + row.offsetHeight / 2);
  return list && { list, row, entry: row ? +row.dataset.entry : Infinity };
}

// `drop` gets the stop's node, the list's `data-route`, and the entry before which it goes.
export function listenToDrags(board, drop) {
  board.onpointerdown = down => {
    const row = down.target.closest("li[data-node]:not(.fixed)");
    if (!row || down.button || (down.pointerType === "touch" && !down.target.matches(".grip"))) return;
    const ended = new AbortController(), listening = { signal: ended.signal };
    let pointer = null, target = null;
    const unmark = () => board.querySelectorAll(".above, .below").forEach(marked => marked.classList.remove("above", "below"));
    const aim = () => {
      unmark();
      target = targetAt(pointer.clientX, pointer.clientY);
      if (target) (target.row ?? target.list).classList.add(target.row ? "above" : "below");
    };
    const scrolling = setInterval(() => {
      const way = pointer && (pointer.clientY > innerHeight - EDGE / 2) - (pointer.clientY < EDGE);
      if (way) scrollBy(0, SPEED * way), aim();
    }, 20);
    const end = () => (ended.abort(), clearInterval(scrolling), unmark(), row.classList.remove("dragged"));
    addEventListener("pointermove", move => {
      if (!pointer && Math.hypot(move.clientX - down.clientX, move.clientY - down.clientY) < 6) return;
      pointer = move;
      row.classList.add("dragged");
      aim();
    }, listening);
    addEventListener("pointerup", () => (end(), target && drop(+row.dataset.node, target.list.dataset.route, target.entry)), listening);
    addEventListener("pointercancel", end, listening);
    addEventListener("keydown", key => key.key === "Escape" && end(), listening);
  };
}
