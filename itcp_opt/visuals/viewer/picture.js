// The drawing of one plan. It is made in screen pixels, so marks keep their size under zoom.
// A `scene` is { plan, subframe, layout, entry, minislot, length, node, marked }; see controls.js.

const ALL_NAMED = 60;
const IDLE = 0.65; // the size of an idle station beside an active one
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "12px sans-serif";

const MARGIN = [36, 22]; // pixels, for the outermost names

/** A layout in pixels, as large as fits. A tree is stretched; a map keeps its shape but may turn. */
function fitted(layout, width, height) {
  const room = [width - 2 * MARGIN[0], height - 2 * MARGIN[1]];
  const scales = (w, h) => [room[0] / Math.max(w, 1), room[1] / Math.max(h, 1)];
  const [upright, sideways] = [scales(layout.width, layout.height), scales(layout.height, layout.width)];
  const turned = layout.isMap && Math.min(...sideways) > 1.3 * Math.min(...upright);
  const least = Math.min(...(turned ? sideways : upright), 4);
  const [sx, sy] = layout.isMap ? [least, least] : upright.map((scale) => Math.min(scale, 4));
  const [w, h] = turned ? [layout.height * sx, layout.width * sy] : [layout.width * sx, layout.height * sy];
  const size = [Math.max(w + 2 * MARGIN[0], Math.min(width, 260)), Math.max(h + 2 * MARGIN[1], 120)];
  const points = layout.points
    .map(([x, y]) => (turned ? [y, layout.width - x] : [x, y]))
    .map(([x, y]) => [x * sx + (size[0] - w) / 2, y * sy + (size[1] - h) / 2]);
  return { points, width: size[0], height: size[1], radius: layout.radius * least, turned };
}

/** Where the nodes fall, for a camera { zoom, x, y } in shares of the picture. */
function project(fit, { zoom, x: cx, y: cy }) {
  const { width, height } = fit;
  const points = fit.points.map(([x, y]) => [
    width / 2 + (x - cx * width) * zoom,
    height / 2 + (y - cy * height) * zoom,
  ]);
  return { ...fit, points, radius: Math.min(fit.radius * zoom, 9) };
}

/** The tree and the nodes, which stay as they are from one minislot to the next. */
function stillLayers({ plan, subframe, marked }, { points, radius }) {
  const line = (a, b, look) => svg("path", { d: `M${points[a]}L${points[b]}`, ...look });
  const most = (subframe?.loads ?? []).reduce((a, b) => Math.max(a, b), 1);
  const links = plan.parents.flatMap((parent, child) => {
    const width = 0.7 + ((2 + 0.6 * radius) * (subframe?.loads[child] ?? 0)) / most;
    const look = plan.rates[child] ? { class: "link", "stroke-width": width } : { class: "wire" };
    return parent === null ? [] : line(child, parent, look);
  });
  const nodes = points.map(([cx, cy], node) => {
    if (!isGateway(node)) {
      const fill = subframe?.colours[node] ?? "#fff";
      return svg("circle", { class: "station", "data-node": node, cx, cy, r: IDLE * radius, fill });
    }
    const half = Math.max(radius, 4);
    const box = { x: cx - half, y: cy - half, width: 2 * half, height: 2 * half };
    return svg("rect", { class: "gateway", "data-node": node, ...box });
  });
  const weighted = Object.entries({ links: "weighted", uses: "uses", avoids: "avoids" }).flatMap(
    ([key, className]) => (marked[key] ?? []).map(([a, b]) => line(a, b, { class: className })),
  );
  const rings = marked.nodes.map((node) => circle(points[node], ringRadius(radius), "ring"));
  return {
    below: svg("g", {}, [...weighted, ...links]),
    above: svg("g", {}, [...nodes, ...rings]),
  };
}

function drawNetwork(element, scene, view, still) {
  const { plan, subframe, entry, node } = scene;
  const { points, radius } = view;
  const involved = node !== null && entry.links.some((link) => link.includes(node));
  const drawn = ([from, to], className, shapes) =>
    svg("g", { class: className }, shapes(points[from], points[to], radius));
  const nulls = entry.nulls.map((pair) =>
    drawn(pair, involved && !pair.includes(node) ? "null aside" : "null", nullShapes),
  );
  const active = entry.links
    .flat()
    .filter((end) => !isGateway(end))
    .map((end) => {
      const [cx, cy] = points[end];
      return svg("circle", { class: "busy", cx, cy, r: radius, fill: subframe.colours[end] });
    });
  const route = routeOf(plan, node).map((hop) => points[hop]);
  element.replaceChildren(
    still.below,
    svg("polyline", { class: "route", points: route.join(" ") }),
    still.above,
    svg("g", {}, [
      ...nulls,
      ...entry.links.map((pair) => drawn(pair, "on", beamShapes)),
      ...active,
    ]),
    svg(
      "g",
      {},
      route.slice(0, 1).map((point) => circle(point, radius + 3, "chosen")),
    ),
    svg("g", {}, names(scene, view)),
  );
}

function ringRadius(radius) {
  return 1.4 * Math.max(radius, 4) + 3;
}

function circle([cx, cy], r, className) {
  return svg("circle", { class: className, cx, cy, r });
}

/** A length, and a function that steps from a point along and across the line from a to b. */
function bearing([ax, ay], [bx, by]) {
  const length = Math.hypot(bx - ax, by - ay) || 1;
  const [dx, dy] = [(bx - ax) / length, (by - ay) / length];
  return [length, ([x, y], on, off = 0) => [x + dx * on + dy * off, y + dy * on - dx * off]];
}

function beamShapes(from, to, radius) {
  const [length, step] = bearing(from, to);
  const head = clamp(length - 2 * radius, 4, radius + 6);
  const tip = step(to, -radius);
  const barbs = [0.45, -0.45].map((side) => step(tip, -head, side * head));
  return [
    svg("path", { class: "beam", d: `M${step(from, radius)}L${step(tip, 1 - head)}` }),
    svg("path", { class: "head", d: `M${tip}L${barbs.join("L")}Z` }),
  ];
}

/** A bowed line, so that it stays off a link between the same nodes, with a barred stub. */
function nullShapes(from, to, radius) {
  const [length, step] = bearing(from, to);
  const [, leave] = bearing(from, step(from, length / 2, 0.18 * length));
  const reach = Math.min(radius + Math.max(7, 1.6 * radius), length / 2);
  const [end, bar] = [leave(from, reach), 1.5 + radius / 3];
  return [
    svg("path", { class: "aim", d: `M${end}Q${leave(from, (length + reach) / 2)} ${to}` }),
    svg("path", {
      class: "stub",
      d: `M${leave(from, radius)}L${end}M${leave(end, 0, bar)}L${leave(end, 0, -bar)}`,
    }),
  ];
}

/** Names in order of interest, each where it covers no node and no other name, or not at all. */
function names(scene, { points, radius, width, height }) {
  const { plan, entry, node } = scene;
  const inside = ([x, y, w = 0, h = 0]) => x >= w && y >= h && x + w <= width && y + h <= height;
  const visible = new Set([...points.keys()].filter((other) => inside(points[other])));
  const [ringed, active] = [scene.marked.nodes, new Set(entry.links.flat())];
  const reach = (other) => {
    if (ringed.includes(other)) return ringRadius(radius) + 1;
    if (other === node || isGateway(other)) return Math.max(radius, 4) + 3;
    return active.has(other) ? radius + 1 : IDLE * radius;
  };
  const taken = [...visible].map((other) => [...points[other], reach(other), reach(other)]);
  const free = ([x, y, w, h]) =>
    taken.every((box) => Math.abs(box[0] - x) >= box[2] + w || Math.abs(box[1] - y) >= box[3] + h);

  const others = visible.size <= ALL_NAMED ? visible : [];
  const wanted = new Set([...routeOf(plan, node), ...data.gateways, ...ringed, ...active, ...others]);
  return [...wanted]
    .filter((named) => visible.has(named))
    .flatMap((named) => {
      const text = shortened(data.ids[named]);
      const boxes = boxesAround(scene, points, named, text, reach(named) + 1).filter(inside);
      const box = boxes.find(free) ?? (named === node ? boxes[0] : undefined);
      if (!box) return [];
      taken.push(box);
      return svg("text", { class: "name", x: box[0], y: box[1] }, [text]);
    });
}

function shortened(id) {
  const letters = [...id];
  if (letters.length > 20) letters.splice(10, letters.length - 19, "…");
  return letters.join("");
}

/** Places for a name as [x, y, half width, half height], those away from the node's links first. */
function boxesAround({ plan }, points, node, text, gap) {
  const [[x, y], w, h] = [points[node], ruler.measureText(text).width / 2 + 2, 7.5];
  const linked = points.filter(
    (_, other) => plan.parents[other] === node || plan.parents[node] === other,
  );
  const turns = linked.map(([lx, ly]) => Math.atan2(ly - y, lx - x));
  const crowding = ([dx, dy]) =>
    turns.reduce((sum, turn) => sum + Math.max(Math.cos(turn - Math.atan2(dy, dx)) - 0.5, 0), 0);
  const sides = [
    [1, 0],
    [-1, 0],
    [0, -1],
    [0, 1],
    [1, -1],
    [-1, -1],
    [1, 1],
    [-1, 1],
  ];
  sides.sort((a, b) => crowding(a) - crowding(b));
  return sides.map(([dx, dy]) => [x + dx * (w + gap), y + dy * (h + gap), w, h]);
}

/** The number of active links over the subframe, with the chosen station's own turns below. */
function drawTimeline(element, { plan, subframe, minislot, length, node }) {
  const entries = subframe?.entries ?? [];
  const most = entries.reduce((a, entry) => Math.max(a, entry.links.length), 1);
  const steps = entries.map((entry) => `V${0.75 * (1 - entry.links.length / most)}H${entry.last}`);
  const own = subframe && node !== null ? entriesOf(plan, subframe, node) : [];
  const turns = own.map((entry) => `M${entry.first - 1} 0.8H${entry.last}V1H${entry.first - 1}Z`);
  element.setAttribute("viewBox", `0 0 ${length || 1} 1`);
  element.replaceChildren(
    svg("path", { class: "counts", d: `M0 0.75${steps.join("")}V0.75Z` }),
    svg("path", { class: "own", d: turns.join("") }),
    svg("path", { class: "cursor", d: `M${minislot - 0.5} 0V1` }),
  );
}
