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
  fill(
    ".why",
    why.map((text) => html("p", "", text)),
  );
  fill(".about", aboutNode(scene));
  fill(".count", [subframe && scene.length ? `${when}: ${amounts}` : ""]);
  fill(
    ".active",
    entry.links.map((link, i) => activeLink(link, entry.nulls, entry.margins[i])),
  );
}

/** The cases of a proof. Choosing one marks its links: solid if used, dotted if avoided. */
function writeCases(section, { subframe, marked }, choose) {
  const items = (subframe?.cases ?? []).map((one) => {
    const button = html("button", "", one.text);
    button.setAttribute("aria-pressed", one === marked);
    button.addEventListener("click", () => choose(one === marked ? null : one));
    return html("li", "", button);
  });
  const list = section.querySelector(".cases");
  const scrolled = list.scrollTop;
  list.replaceChildren(...items);
  list.scrollTop = scrolled;
}

/** Names with `separator` between them, each kept apart from the text's own direction. */
function listed(nodes, separator) {
  return nodes.flatMap((node) => [separator, html("bdi", "", data.ids[node])]).slice(1);
}

function targetsOf(node, nulls) {
  return nulls.filter(([from]) => from === node).map(([, to]) => to);
}

function activeLink(link, nulls, margin) {
  const formed = link.flatMap((end) => {
    const targets = targetsOf(end, nulls);
    const words = ["null from ", ...listed([end], ""), " at ", ...listed(targets, ", ")];
    return targets.length ? [" ", html("span", "nulls", ...words)] : [];
  });
  const spare = margin === undefined ? [] : [` SINR margin ${margin.toFixed(1)} dB`];
  return html("li", "", html("strong", "", ...listed(link, " → ")), ...spare, ...formed);
}

function aboutNode({ plan, subframe, entry, direction, length, node }) {
  if (node === null)
    return [html("p", "hint", "Point at a node for its demand, allocation and route.")];
  const name = html("strong", "", ...listed([node], ""));
  const route = routeOf(plan, node);
  if (direction === "downlink") route.reverse();
  const lines =
    isGateway(node)
      ? [[name, data.gateways.length > 1 ? " is a gateway." : " is the gateway."]]
      : [[name], ["Route: ", ...listed(route, " → ")]];
  const rate = plan.rates[node];
  if (rate && plan.capacities[node])
    lines.push([`The link to its parent has a capacity of ${plan.capacities[node]} Mbit/s.`]);
  else if (!isGateway(node) && rate !== 1)
    lines.push([rate ? `The link to its parent has rate ${number(rate)}.` : "It hangs by wire."]);
  if (subframe) {
    const role = subframe.bottleneck.nodes.includes(node) ? ` (${subframe.bottleneck.name})` : "";
    if (!isGateway(node))
      lines[0].push(` gets ${subframe.gets[node]}, a ratio of ${subframe.ratios[node]}.`);
    lines.push([
      `Its traffic takes ${number(subframe.busy[node])} of ${counted(length, "minislot")}${role}.`,
    ]);
    lines.push(["Now: ", ...doing(node, entry)]);
  }
  return lines.map((line) => html("p", "", ...line));
}

function doing(node, { links, nulls }) {
  const link = links.find((ends) => ends.includes(node));
  if (!link) return ["idle."];
  const [verb, other] = link[0] === node ? ["sends to ", link[1]] : ["receives from ", link[0]];
  const targets = targetsOf(node, nulls);
  const sources = nulls.filter(([, to]) => to === node).map(([from]) => from);
  const spent = ` (${targets.length} of ${number(data.nulls[node])} possible)`;
  return [
    verb,
    ...listed([other], ""),
    ...(targets.length ? ["; aims nulls at ", ...listed(targets, ", "), spent] : []),
    ...(sources.length ? ["; is nulled by ", ...listed(sources, ", ")] : []),
    ".",
  ];
}
