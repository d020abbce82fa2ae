// The state of the page and all that changes it. The plans share the minislot, node and camera.

const MOST_ZOOM = 20;
const BELOW = 190; // pixels of the first screen for the words under a picture
const control = (id) => document.getElementById(id);
const slider = control("minislot");
const camera = { zoom: 1, x: 0.5, y: 0.5 };
const panels = [...document.querySelectorAll(".plan")].map((section, i) => ({
  section,
  plan: data.plans[i],
  picture: section.querySelector(".network"),
  timeline: section.querySelector(".timeline"),
}));
let [pointedAt, playing] = [null, null];

function sceneOf(plan) {
  const [direction, kept] = [control("direction").value, control("node").value];
  const [subframe, length] = [plan.subframes[direction], data.minislots[direction]];
  const minislot = slider.valueAsNumber;
  const layout = plan.layouts[control("layout").value];
  const node = pointedAt ?? (kept === "" ? null : Number(kept));
  const entry = entryAt(subframe, minislot, length);
  const marks = subframe?.marks ?? { nodes: [], links: [] };
  return { plan, direction, subframe, length, minislot, entry, layout, node, marks };
}

/** Redraw what depends on the minislot and the node. */
function update() {
  for (const panel of panels) {
    const scene = sceneOf(panel.plan);
    drawNetwork(panel.picture, scene, panel.view, panel.still);
    drawTimeline(panel.timeline, scene);
    writeWords(panel.section, scene, panel.view);
    control("now").value = scene.length
      ? `Minislot ${number(scene.minislot)} of ${number(scene.length)}`
      : "No minislots";
  }
}

/** Redraw the pictures whole. */
function rebuild() {
  slider.max = data.minislots[control("direction").value] || 1;
  [control("least").textContent, control("most").textContent] = data.scale[control("direction").value];
  const above = panels[0].picture.getBoundingClientRect().top + scrollY;
  const height = Math.max(innerHeight - above - BELOW, innerWidth < 800 ? 0.45 * innerHeight : 0, 260);
  for (const panel of panels) {
    const scene = sceneOf(panel.plan);
    panel.view = project(fitted(scene.layout, panel.picture.parentNode.clientWidth, height), camera);
    panel.picture.style.width = `${panel.view.width}px`;
    panel.picture.style.height = `${panel.view.height}px`;
    panel.picture.classList.toggle("zoomed", camera.zoom > 1);
    panel.still = stillLayers(scene, panel.view);
  }
  update();
}

/** Write anew what depends on the direction alone. Nothing else touches it, so it keeps the focus. */
function changeDirection() {
  writeContrast(control("direction").value);
  for (const { section, plan } of panels) writeProofs(section, () => sceneOf(plan));
  rebuild();
}

function goTo(minislot) {
  slider.value = minislot;
  update();
}

/** The first minislot of the next entry of either plan, or of the one before. */
function change(forwards) {
  const starts = panels
    .flatMap(({ plan }) => sceneOf(plan).subframe?.entries ?? [])
    .map((e) => e.last + 1);
  const now = slider.valueAsNumber;
  return forwards
    ? starts.reduce(
        (best, start) => (start > now ? Math.min(best, start) : best),
        Number(slider.max),
      )
    : starts.reduce((best, start) => (start < now ? Math.max(best, start) : best), 1);
}

/** Step from one change of links to the next, round and round, or stop doing so. */
function playOrPause() {
  const step = () => goTo(slider.value === slider.max ? 1 : change(true));
  playing = playing ? clearInterval(playing) : setInterval(step, 700);
  control("play").textContent = playing ? "Pause" : "Play";
}

function keep(node) {
  control("node").value = node ?? "";
  update();
}

/** Zoom by a factor, and move the picture by so many pixels. */
function moveCamera({ view }, factor, dx, dy) {
  const [width, height] = [view.width * camera.zoom, view.height * camera.zoom];
  camera.zoom = clamp(camera.zoom * factor, 1, MOST_ZOOM);
  const edge = 0.5 / camera.zoom;
  camera.x = clamp(camera.x - dx / width, edge, 1 - edge);
  camera.y = clamp(camera.y - dy / height, edge, 1 - edge);
  rebuild();
}

/** Bring the chosen node into the pictures, and the first of them onto the screen. */
function showChosen() {
  const { node } = sceneOf(panels[0].plan);
  const isOut = ({ view }) => node !== null && !roomIn(view, () => 0).visible.has(node);
  if (panels.some(isOut)) zoom(1);
  if (panels.some(isOut)) zoom(0);
  update();
  panels[0].picture.scrollIntoView({ block: innerWidth < 800 ? "start" : "nearest" });
}

/** Zoom about the chosen node, if there is one. */
function zoom(factor) {
  const [{ plan, view }] = panels;
  const [x, y] = view.points[sceneOf(plan).node] ?? [view.width / 2, view.height / 2];
  moveCamera(panels[0], factor, view.width / 2 - x, view.height / 2 - y);
}

function pointAt(node) {
  if (node === pointedAt) return;
  pointedAt = node;
  update();
}

const KEYS = {
  ArrowLeft: () => goTo(slider.valueAsNumber - 1),
  ArrowRight: () => goTo(slider.valueAsNumber + 1),
  PageUp: () => goTo(change(false)),
  PageDown: () => goTo(change(true)),
  Home: () => goTo(1),
  End: () => goTo(slider.max),
  p: playOrPause,
  Escape: () => keep(null),
};

document.addEventListener("keydown", (event) => {
  if (event.key === "p" && event.target === control("node")) return; // it looks for a name
  if (!Object.hasOwn(KEYS, event.key) || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  KEYS[event.key]();
});
data.ids.forEach((id, node) => control("node").add(new Option(id, node)));
control("play").addEventListener("click", playOrPause);
control("earlier").addEventListener("click", KEYS.PageUp);
control("later").addEventListener("click", KEYS.PageDown);
control("in").addEventListener("click", () => zoom(1.6));
control("out").addEventListener("click", () => zoom(1 / 1.6));
control("direction").addEventListener("input", changeDirection);
control("layout").addEventListener("input", () => {
  moveCamera(panels[0], 0, 0, 0);
  redrawOpenCases();
});
control("node").addEventListener("input", showChosen);
slider.addEventListener("input", update);
addEventListener("resize", rebuild);
addEventListener("resize", redrawOpenCases);
changeDirection();
rebuild(); // the figures above a picture have their height now
panels.forEach(listen);
