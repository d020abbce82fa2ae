// The mouse and the fingers on a picture: pointing, choosing, dragging and zooming.

const TAP = 5; // pixels; a pointer that travels further drags

function pointerIn(element, event) {
  const { left, top } = element.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

function nearest({ view }, [x, y]) {
  const distances = view.points.map((point) => Math.hypot(point[0] - x, point[1] - y));
  const best = distances.reduce((a, distance, b) => (distance < distances[a] ? b : a), 0);
  return distances[best] <= view.radius + 8 ? best : null;
}

/** The middle of the pointers that are down, and how far apart the first two are. */
function grip(pressed) {
  const [[ax, ay], [bx, by] = [ax, ay]] = pressed.values();
  return { at: [(ax + bx) / 2, (ay + by) / 2], span: Math.hypot(bx - ax, by - ay) };
}

/** Zoom by a factor, so that what was at one place of the picture comes to another. */
function carry(panel, wanted, [fromX, fromY], [toX, toY]) {
  const factor = clamp(camera.zoom * wanted, 1, MOST_ZOOM) / camera.zoom;
  const [x, y] = [panel.view.width / 2, panel.view.height / 2];
  moveCamera(panel, factor, x - fromX + (toX - x) / factor, y - fromY + (toY - y) / factor);
}

function listen(panel) {
  const { picture, timeline } = panel;
  const pressed = new Map(); // by pointer, where it is
  let travelled = 0;
  picture.addEventListener("pointerdown", (event) => {
    picture.setPointerCapture(event.pointerId);
    travelled = pressed.size ? Infinity : 0; // a pinch chooses no node
    pressed.set(event.pointerId, pointerIn(picture, event));
  });
  picture.addEventListener("pointermove", (event) => {
    if (!pressed.has(event.pointerId)) return pointAt(nearest(panel, pointerIn(picture, event)));
    const before = grip(pressed);
    pressed.set(event.pointerId, pointerIn(picture, event));
    const after = grip(pressed);
    travelled += Math.hypot(after.at[0] - before.at[0], after.at[1] - before.at[1]);
    const factor = before.span && after.span ? after.span / before.span : 1;
    if (camera.zoom > 1 || factor > 1) carry(panel, factor, before.at, after.at);
  });
  picture.addEventListener("pointerup", (event) => {
    const wasDown = pressed.delete(event.pointerId);
    if (wasDown && travelled < TAP) keep(nearest(panel, pointerIn(picture, event)));
  });
  picture.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  picture.addEventListener("pointerleave", () => pointAt(null));
  picture.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const at = pointerIn(picture, event);
      carry(panel, 2 ** (-event.deltaY / 200), at, at);
    },
    { passive: false },
  );
  timeline.addEventListener("click", (event) => {
    goTo(Math.ceil((pointerIn(timeline, event)[0] / timeline.clientWidth) * slider.max));
  });
}
