// The drawing of one plan. It is made in screen pixels, so marks keep their size under zoom.
// A `scene` is { plan, subframe, layout, entry, minislot, length, node, marks }; see controls.js.

const IDLE = 0.65; // the size of an idle station beside an active one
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
function stillLayers({ plan, subframe, marks }, view) {
  const { points, radius } = view;
  const loads = subframe?.loads ?? []; // null for a wire
  const most = loads.reduce((a, b) => Math.max(a, b), 1);
  const links = linksOf(plan, subframe).map(([station, next], place) => {
    const width = 0.7 + ((2 + 0.6 * radius) * (loads[place] ?? 0)) / most;
    const look = loads[place] === null ? { class: "wire" } : { class: "link", "stroke-width": width };
    return line(points[station], points[next], look);
  });
  const worst = (subframe?.worst ?? []).map((node) => {
    const [[x, y], r] = [points[node], Math.max(0.5 * radius, 2.5)];
    return svg("path", { class: "worst", d: `M${x - r} ${y - 0.6 * r}h${2 * r}L${x} ${y + r}Z` });
  });
  const nodes = nodeShapes(view, subframe?.colours ?? []);
  nodes.forEach((shape, node) => shape.setAttribute("data-node", node));
  return {
    below: svg("g", {}, [...bands(marks, view), ...links]),
    above: svg("g", {}, [...nodes, ...rings(marks, view)]),
    top: svg("g", {}, worst),
  };
}

function nodeShapes({ points, radius }, colours) {
  return points.map(([cx, cy], node) => {
    const fill = colours[node] ?? "#fff";
    if (!isGateway(node)) return svg("circle", { class: "station", cx, cy, r: IDLE * radius, fill });
    const half = Math.max(radius, 4);
    const box = { x: cx - half, y: cy - half, width: 2 * half, height: 2 * half };
    return svg("rect", { class: "gateway", ...box });
  });
}

function bands(marks, { points }) {
  return marks.links.map(([a, b]) => line(points[a], points[b], { class: "weighted" }));
}

function rings(marks, { points, radius }) {
  return marks.nodes.map((node) => circle(points[node], ringRadius(radius), "ring"));
}

/** The two ends of each active link. Those of one link on several channels lie side by side. */
function beamEnds({ links }, { points, radius }) {
  return links.map(([from, to], place) => {
    const isSame = (other) => other[0] === from && other[1] === to;
    const [before, all] = [links.slice(0, place).filter(isSame), links.filter(isSame)];
    const off = (before.length - (all.length - 1) / 2) * (0.7 * radius + 2);
    const [, step] = bearing(points[from], points[to]);
    return [step(points[from], 0, off), step(points[to], 0, off)];
  });
}

function drawNetwork(element, scene, view, still) {
  const { plan, subframe, entry, node } = scene;
  const { points, radius } = view;
  const involved = node !== null && entry.links.some((link) => link.includes(node));
  const nulls = entry.nulls.map(([from, to]) => {
    const isAside = involved && from !== node && to !== node;
    const shapes = nullShapes(points[from], points[to], radius);
    return svg("g", { class: isAside ? "null aside" : "null" }, shapes);
  });
  const ends = beamEnds(entry, view);
  const beams = ends.map(([from, to], place) => {
    const look = { class: "on", style: channelStyle(channelOf(entry, place)) };
    return svg("g", look, beamShapes(from, to, radius));
  });
  const active = entry.links
    .flat()
    .filter((end) => !isGateway(end))
    .map((end) => {
      const [cx, cy] = points[end];
      return svg("circle", { class: "busy", cx, cy, r: radius, fill: subframe.colours[end] });
    });
  const route = linksFrom(plan, subframe, node).map(([a, b]) => `M${points[a]}L${points[b]}`);
  element.replaceChildren(
    still.below,
    svg("path", { class: "route", d: route.join("") }),
    still.above,
    svg("g", {}, [...nulls, ...beams, ...active]),
    still.top,
    svg("g", {}, node === null ? [] : [circle(points[node], radius + 3, "chosen")]),
    svg("g", {}, labels(scene, view, ends)),
  );
}

function ringRadius(radius) {
  return 1.4 * Math.max(radius, 4) + 3;
}

function line(from, to, look) {
  return svg("path", { d: `M${from}L${to}`, ...look });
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

/** The number of active links over the subframe, with the chosen station's own turns below. */
function drawTimeline(element, { subframe, minislot, length, node }) {
  const entries = subframe?.entries ?? [];
  const most = entries.reduce((a, entry) => Math.max(a, entry.links.length), 1);
  const steps = entries.map((entry) => `V${0.75 * (1 - entry.links.length / most)}H${entry.last}`);
  const own = subframe && node !== null ? entriesOf(subframe, node) : [];
  const turns = own.map((entry) => `M${entry.first - 1} 0.8H${entry.last}V1H${entry.first - 1}Z`);
  element.setAttribute("viewBox", `0 0 ${length || 1} 1`);
  element.replaceChildren(
    svg("path", { class: "counts", d: `M0 0.75${steps.join("")}V0.75Z` }),
    svg("path", { class: "own", d: turns.join("") }),
    svg("path", { class: "cursor", d: `M${minislot - 0.5} 0V1` }),
  );
}
