// The text beside a picture: the plan's figures, its bound, the chosen node, the active links.

function writeWords(section, scene, view) {
  const { subframe, layout, entry, direction } = scene;
  const fill = (selector, children) => section.querySelector(selector).replaceChildren(...children);
  const figure = ([name, value]) => html("div", "", html("dt", "", name), html("dd", "", value));
  const why = subframe?.why ?? [`This plan has no ${direction}.`];
  const amounts = `${counted(entry.links.length, "link")}, ${counted(entry.nulls.length, "null")}`;
  const when =
    entry.last > entry.first
      ? `Minislots ${number(entry.first)} to ${number(entry.last)}`
      : `Minislot ${number(entry.first)}`;
  fill(".figures", (subframe?.figures ?? [[direction, "not planned"]]).map(figure));
  fill(".caption", [layout.caption, view.turned ? " The map is turned: its top is to the left." : ""]);
  fill(".why", why.map((text) => html("p", "", text)));
  fill(".about", aboutNode(scene));
  fill(".count", [subframe && scene.length ? `${when}: ${amounts}` : ""]);
  fill(".active", entry.links.map((_, place) => activeLink(entry, place)));
}

/** Which of two plans is better. */
function writeContrast(direction) {
  const section = document.getElementById("contrast");
  if (!section) return;
  const [headline, ...reasons] = data.contrast[direction];
  section.querySelector("h2").textContent = headline;
  section.querySelector("p").textContent = reasons.join(" ");
}

/** Names with `separator` between them, each kept apart from the text's own direction. */
function listed(nodes, separator) {
  return nodes.flatMap((node) => [separator, html("bdi", "", data.ids[node])]).slice(1);
}

/** The nulls on the channel of one of an entry's links. */
function nullsBeside(entry, place) {
  return entry.nulls.filter(([, , channel = 1]) => channel === channelOf(entry, place));
}

function targetsOf(node, nulls) {
  return nulls.filter(([from]) => from === node).map(([, to]) => to);
}

function activeLink(entry, place) {
  const [link, note] = [entry.links[place], entry.notes[place]];
  const formed = link.flatMap((end) => {
    const targets = targetsOf(end, nullsBeside(entry, place));
    const words = ["null from ", ...listed([end], ""), " at ", ...listed(targets, ", ")];
    return targets.length ? [" ", html("span", "nulls", ...words)] : [];
  });
  return html("li", "", html("strong", "", ...listed(link, " → ")), note ? ` ${note}` : "", ...formed);
}

function aboutNode({ plan, subframe, entry, direction, node }) {
  if (node === null)
    return [html("p", "hint", "Point at a node for its demand, allocation and route.")];
  const name = html("strong", "", ...listed([node], ""));
  const lines = isGateway(node)
    ? [[name, data.gateways.length > 1 ? " is a gateway." : " is the gateway."]]
    : [[name], aboutRoute(plan, subframe, direction, node)];
  if (plan.aboutLinks[node]) lines.push([plan.aboutLinks[node]]);
  if (subframe) {
    const role = subframe.marks.nodes.includes(node) ? ` (${subframe.marks.name})` : "";
    if (!isGateway(node)) lines[0].push(` ${subframe.gets[node]}.`);
    lines.push([`Its traffic takes ${subframe.busy[node]}${role}.`]);
    const places = [...entry.links.keys()].filter((place) => entry.links[place].includes(node));
    if (!places.length) lines.push(["Now: idle."]);
    for (const place of places) lines.push(["Now: ", ...doing(node, entry, place)]);
  }
  return lines.map((line) => html("p", "", ...line));
}

function aboutRoute(plan, subframe, direction, node) {
  if (!subframe?.flows) {
    const route = routeOf(plan, node);
    return ["Route: ", ...listed(direction === "uplink" ? route : route.reverse(), " → ")];
  }
  const own = subframe.flows.filter(([station]) => station === node);
  const parts = own.flatMap(([, next, traffic]) => [", ", ...listed([next], ""), ` (${traffic})`]);
  if (!own.length) return ["It carries no traffic."];
  return [direction === "uplink" ? "Sends on to " : "Is fed by ", ...parts.slice(1), "."];
}

function doing(node, entry, place) {
  const [link, note, nulls] = [entry.links[place], entry.notes[place], nullsBeside(entry, place)];
  const [verb, other] = link[0] === node ? ["sends to ", link[1]] : ["receives from ", link[0]];
  const targets = targetsOf(node, nulls);
  const sources = nulls.filter(([, to]) => to === node).map(([from]) => from);
  const spent = ` (${targets.length} of ${number(data.nulls[node])} possible)`;
  return [
    verb,
    ...listed([other], ""),
    note ? ` (${note})` : "",
    ...(targets.length ? ["; aims nulls at ", ...listed(targets, ", "), spent] : []),
    ...(sources.length ? ["; is nulled by ", ...listed(sources, ", ")] : []),
    ".",
  ];
}
