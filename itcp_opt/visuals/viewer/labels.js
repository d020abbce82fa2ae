// Text on a picture: each label stands where it covers no node and no other label, or is left out.
// A box is [x, y, half width, half height].

const ALL_NAMED = 60;
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
const NOTE_GAPS = [3, 14, 28, 45, 70, 100, 140]; // pixels from the middle of a link
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "12px sans-serif";

/** The room in a picture. `reach` gives the half size of each node's mark. */
function roomIn({ points, width, height }, reach) {
  const inside = ([x, y, w = 0, h = 0]) => x >= w && y >= h && x + w <= width && y + h <= height;
  const visible = new Set([...points.keys()].filter((node) => inside(points[node])));
  const taken = [...visible].map((node) => [...points[node], reach(node), reach(node)]);
  const isClear = ([x, y, w, h]) =>
    taken.every((box) => Math.abs(box[0] - x) >= box[2] + w || Math.abs(box[1] - y) >= box[3] + h);

  /** Take the first of the boxes that is free. With `insist`, take one in any case. */
  function take(boxes, insist = false) {
    const within = boxes.filter(inside);
    const box = within.find(isClear) ?? (insist ? within[0] : undefined);
    if (box) taken.push(box);
    return box;
  }
  return { visible, inside, reach, take };
}

/** The names in order of interest, and the notes on the active links, whose `ends` are given. */
function labels(scene, view, ends) {
  const { plan, subframe, entry, node, marks } = scene;
  const active = new Set(entry.links.flat());
  const room = roomIn(view, (other) => {
    if (marks.nodes.includes(other)) return ringRadius(view.radius) + 1;
    if (other === node || isGateway(other)) return Math.max(view.radius, 4) + 3;
    return active.has(other) ? view.radius + 1 : IDLE * view.radius;
  });
  const worst = (subframe?.worst ?? []).slice(0, 5);
  const route = [node, ...linksFrom(plan, subframe, node).flat()];
  const first = new Set([...route, ...data.gateways, ...marks.nodes, ...worst, ...active]);
  const rest = room.visible.size <= ALL_NAMED ? [...room.visible].filter((n) => !first.has(n)) : [];
  return [
    ...names(plan, view, room, [...first], node),
    ...notes(entry, ends, room),
    ...names(plan, view, room, rest, null),
  ];
}

/** The name of `chosen` is written even where it has no room. */
function names(plan, { points }, room, nodes, chosen) {
  return nodes
    .filter((node) => room.visible.has(node))
    .flatMap((node) => {
      const text = shortened(data.ids[node]);
      const linked = points.filter(
        (_, other) => plan.parents[other] === node || plan.parents[node] === other,
      );
      const boxes = boxesAround(points[node], linked, text, room.reach(node) + 1);
      const box = room.take(boxes, node === chosen);
      return box ? svg("text", { class: "name", x: box[0], y: box[1] }, [text]) : [];
    });
}

function notes(entry, ends, room) {
  return entry.notes.flatMap((text, place) => {
    const [from, to] = ends[place];
    const middle = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
    if (!room.inside(middle)) return [];
    const box = room.take(NOTE_GAPS.flatMap((gap) => boxesAround(middle, [from, to], text, gap)));
    if (!box) return [];
    const [x, y, w, h] = box;
    const edge = [clamp(middle[0], x - w, x + w), clamp(middle[1], y - h, y + h)];
    const style = channelStyle(channelOf(entry, place));
    return [line(middle, edge, { class: "pointer" }), svg("text", { class: "note", x, y, style }, [text])];
  });
}

function shortened(id) {
  const letters = [...id];
  if (letters.length > 20) letters.splice(10, letters.length - 19, "…");
  return letters.join("");
}

/** Boxes for a text around a point, those away from the lines to the `linked` points first. */
function boxesAround([x, y], linked, text, gap) {
  const [w, h] = [ruler.measureText(text).width / 2 + 2, 7.5];
  const turns = linked.map(([lx, ly]) => Math.atan2(ly - y, lx - x));
  const crowding = ([dx, dy]) =>
    turns.reduce((sum, turn) => sum + Math.max(Math.cos(turn - Math.atan2(dy, dx)) - 0.5, 0), 0);
  const sides = [...SIDES].sort((a, b) => crowding(a) - crowding(b));
  return sides.map(([dx, dy]) => [x + dx * (w + gap), y + dy * (h + gap), w, h]);
}
