// Text on a picture. A label stands where it covers nothing and is plainly its own, or is left out.
// A box is [x, y, half width, half height].

const ALL_NAMED = 60;
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
const CLEARLY = 5; // pixels by which a label is nearer to its own node or link than to any other
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "12px sans-serif";

/** The room in a picture. `reach` gives the half size of each node's mark. */
function roomIn({ points, width, height }, reach) {
  const inside = ([x, y, w = 0, h = 0]) => x >= w && y >= h && x + w <= width && y + h <= height;
  const visible = new Set([...points.keys()].filter((node) => inside(points[node])));
  const taken = [...visible].map((node) => [...points[node], reach(node), reach(node)]);
  const isClear = ([x, y, w, h]) =>
    taken.every((box) => Math.abs(box[0] - x) >= box[2] + w || Math.abs(box[1] - y) >= box[3] + h);

  /** Take the first of the boxes that is free and wanted. With `insist`, take one in any case. */
  function take(boxes, isWanted, insist = false) {
    const within = boxes.filter(inside);
    const box = within.find((one) => isClear(one) && isWanted(one)) ?? (insist ? within[0] : null);
    if (box) taken.push(box);
    return box;
  }
  return { visible, reach, take };
}

function distance([x, y, w, h], [px, py]) {
  return Math.hypot(Math.max(Math.abs(px - x) - w, 0), Math.max(Math.abs(py - y) - h, 0));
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
  const isCrowded = room.visible.size > ALL_NAMED;
  const rest = isCrowded ? [] : [...room.visible].filter((other) => !first.has(other));
  const noted = [...entry.notes.keys()].filter((place) => !isCrowded || entry.links[place].includes(node));
  return [
    ...names(plan, view, room, [...first], node),
    ...noted.flatMap((place) => note(entry, place, ends, room)),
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
      const away = (box, other) => distance(box, points[other]) - room.reach(other);
      const isOwn = (box) =>
        [...room.visible].every((other) => other === node || away(box, other) > away(box, node) + CLEARLY);
      const box = room.take(boxes, isOwn, node === chosen);
      const look = node === chosen ? "name kept" : "name";
      return box ? svg("text", { class: look, x: box[0], y: box[1] }, [text]) : [];
    });
}

/** Beside the middle of its link or else on it, and off other links. Its colour tells its channel. */
function note(entry, place, ends, room) {
  const dots = ends.map(([from, to]) => {
    const [length, step] = bearing(from, to);
    return Array.from({ length: 41 }, (_, i) => step(from, (length * i) / 40));
  });
  const away = (box, link) => Math.min(...dots[link].map((dot) => distance(box, dot)));
  const others = [...ends.keys()].filter((other) => `${entry.links[other]}` !== `${entry.links[place]}`);
  const isOwn = (box) => others.every((other) => away(box, other) > away(box, place) + CLEARLY);
  const beside = boxesAround(dots[place][20], ends[place], entry.notes[place], 3);
  const upon = [20, 12, 28].map((dot) => [...dots[place][dot], ...beside[0].slice(2)]);
  const box = room.take([...beside.filter((one) => away(one, place) > 0), ...upon], isOwn);
  const style = channelStyle(channelOf(entry, place));
  return box ? svg("text", { class: "note", x: box[0], y: box[1], style }, [entry.notes[place]]) : [];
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
