// Proofs by cases. A case opens to a picture of its own, so that it is in sight on any screen.

const LISTED_AT_ONCE = 12;
const SHOWN_WHOLE = 15; // nodes
const CASE_HEIGHT = 260; // pixels

/** `sceneNow` gives the plan's scene at the moment when a case is drawn. */
function writeProofs(section, sceneNow) {
  const proofs = (sceneNow().subframe?.proofs ?? []).map(({ title, introduction, cases }) => {
    const items = cases.map((one, place) => caseItem(one, place + 1, sceneNow));
    const [first, rest] = [items.slice(0, LISTED_AT_ONCE), items.slice(LISTED_AT_ONCE)];
    const proof = html("section", "proof", html("h3", "", title), html("p", "", introduction));
    proof.append(html("ol", "cases", ...first));
    if (rest.length) {
      const more = html("summary", "", `Cases ${LISTED_AT_ONCE + 1} to ${items.length}`);
      proof.append(html("details", "", more, html("ol", "cases", ...rest)));
    }
    return proof;
  });
  section.querySelector(".proofs").replaceChildren(...proofs);
}

function caseItem(one, position, sceneNow) {
  const summary = html("summary", "", html("strong", "", `Case ${position}. `), one.text);
  const body = html("div", "");
  const details = html("details", "case", summary, body);
  details.addEventListener("toggle", () => {
    if (!details.open) return;
    drawCase(body, one, sceneNow());
    if (summary === document.activeElement) details.scrollIntoView({ block: "nearest" });
  });
  return html("li", "", details);
}

function redrawOpenCases() {
  for (const open of document.querySelectorAll(".case[open]")) open.dispatchEvent(new Event("toggle"));
}

function drawCase(body, one, { plan, layout }) {
  body.replaceChildren(document.getElementById("case").content.cloneNode(true));
  for (const item of body.querySelectorAll("[data-mark]")) {
    if (!one[item.dataset.mark].length) item.remove();
  }
  const kinds = ["avoids", "possible", "forced", "uses"];
  const links = kinds.flatMap((kind) => one[kind]);
  const named = new Set([...one.nodes, ...links.flat(), ...one.links.flat()]);
  const view = fitted(closeUp(layout, [...named]), body.clientWidth - 2, CASE_HEIGHT);
  view.radius = clamp(view.radius, 5, 9);
  const { points, radius } = view;
  const lines = (pairs, look) => pairs.map(([a, b]) => line(points[a], points[b], { class: look }));
  const tree = linksOf(plan).filter(([child]) => !links.some(([own]) => own === child));
  const crosses = one.avoids.map(([child, parent]) => {
    const [length, step] = bearing(points[child], points[parent]);
    const [x, y] = step(points[child], length / 3); // where two links cross, their marks stay apart
    return svg("path", { class: "cross", d: `M${x - 5} ${y - 5}l10 10m0 -10l-10 10` });
  });
  const room = roomIn(view, (node) => (one.nodes.includes(node) ? ringRadius(radius) : radius));
  const others = room.visible.size <= ALL_NAMED ? room.visible : [];

  const picture = body.querySelector(".trees");
  picture.style.width = `${view.width}px`;
  picture.style.height = `${view.height}px`;
  picture.append(
    ...lines(tree, "faint"),
    ...bands(one, view),
    ...kinds.flatMap((kind) => lines(one[kind], kind)),
    ...crosses,
    ...nodeShapes(view, []),
    ...rings(one, view),
    ...names(plan, view, room, [...new Set([...named, ...others])], null),
  );
}

/** In a large network, the part of a layout that has these nodes. The others fall outside it. */
function closeUp(layout, nodes) {
  if (layout.points.length <= SHOWN_WHOLE || !nodes.length) return layout;
  const [xs, ys] = [0, 1].map((axis) => nodes.map((node) => layout.points[node][axis]));
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  const points = layout.points.map(([x, y]) => [x - left, y - top]);
  return { ...layout, points, width: Math.max(...xs) - left, height: Math.max(...ys) - top };
}
