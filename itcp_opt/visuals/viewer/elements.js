// The page's scripts are joined into one module, in the order that page.html lists them.
// Text only ever enters the page as a text node, so a name can never become markup.

const data = JSON.parse(document.getElementById("data").textContent);

function html(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

function svg(tag, attributes, children = []) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children) element.append(child);
  return element;
}

const isGateway = (node) => data.gateways.includes(node);
const number = (value) => value.toLocaleString("en");
const counted = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
const channelOf = (entry, place) => entry.channels[place] ?? 1;
const channelStyle = (channel) =>
  `--channel: ${data.channelColours[(channel - 1) % data.channelColours.length]}`;
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** The nodes from `node` up to the gateway. */
function routeOf(plan, node) {
  const route = [];
  for (let at = node; at !== null; at = plan.parents[at]) route.push(at);
  return route;
}

/** The entry that has a minislot. What is left of the subframe is idle. */
function entryAt(subframe, minislot, length) {
  const first = (subframe?.entries.at(-1)?.last ?? 0) + 1;
  const idle = { first, last: length, links: [], nulls: [], channels: [], notes: [] };
  return subframe?.entries.find((entry) => minislot <= entry.last) ?? idle;
}

/** The links in use, each from a station to the next node toward a gateway. */
function linksOf(plan, subframe) {
  return subframe?.links ?? [...plan.parents.entries()].filter(([, parent]) => parent !== null);
}

/** Those of them that a node's traffic passes. */
function linksFrom(plan, subframe, node) {
  if (node === null) return [];
  const onward = data.ids.map(() => []);
  for (const link of linksOf(plan, subframe)) onward[link[0]].push(link);
  const reached = new Set([node]);
  for (const at of reached) for (const [, next] of onward[at]) reached.add(next);
  return [...reached].flatMap((at) => onward[at]);
}

/** The entries in which a link between a station and a next node is active. */
function entriesOf(subframe, station) {
  const next = subframe.links.filter(([from]) => from === station).map(([, to]) => to);
  const isOwn = (link) => link.includes(station) && link.some((end) => next.includes(end));
  return subframe.entries.filter((entry) => entry.links.some(isOwn));
}
