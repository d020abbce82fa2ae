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

/** The entries in which the link between a station and its parent is active. */
function entriesOf(plan, subframe, station) {
  const own = (link) => link.includes(station) && link.includes(plan.parents[station]);
  return subframe.entries.filter((entry) => entry.links.some(own));
}
