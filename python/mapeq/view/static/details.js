// The panel that describes one module or node, and the list of search results.

import { count, html, percent, span, swatch } from "./dom.js";

const PAGE = 12; // rows of a list before "Show more"

function factTable(facts) {
  return html("dl", {}, facts.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));
}

/** A titled list of `entries`, which `describe` turns into {item, text, value}. A click visits the item. */
function list(atlas, title, entries, describe, visit) {
  if (entries.length === 0) return null;
  const rows = html("div", { class: "list" });
  const more = html("button", { class: "plain faint", onclick: () => extend(4 * PAGE) });
  function extend(number) {
    for (const entry of entries.slice(rows.children.length, rows.children.length + number)) {
      const { item, text = atlas.name(item), value } = describe(entry);
      const parts = [swatch(atlas.color(item)), span("grow clip", text), span("faint", value)];
      rows.append(html("button", { class: "plain row", title: text, onclick: () => visit(item) }, parts));
    }
    more.textContent = `Show more (${(entries.length - rows.children.length).toLocaleString("en")} left)`;
    more.hidden = rows.children.length === entries.length;
  }
  extend(PAGE);
  return html("section", {}, html("h3", {}, title), rows, more);
}

function linkLists(atlas, item, visit) {
  if (item === 0) return [];
  const siblings = atlas.children(atlas.parent[item]);
  const { source, target, flow } = atlas.links(atlas.parent[item]);
  const rank = atlas.rank(item);
  const [leaving, arriving] = [[], []];
  for (let k = 0; k < flow.length; k++) {
    if (source[k] === rank) leaving.push(k);
    else if (target[k] === rank) (atlas.directed ? arriving : leaving).push(k);
  }
  const describe = (k) => ({ item: siblings[source[k] === rank ? target[k] : source[k]], value: percent(flow[k]) });
  const scope = atlas.parent[item] === 0 ? "" : ` in module ${atlas.path(atlas.parent[item])}`;
  return [
    list(atlas, `${atlas.directed ? "Links out" : "Links"}${scope}`, leaving, describe, visit),
    list(atlas, `Links in${scope && `,${scope}`}`, arriving, describe, visit),
  ];
}

function moduleDetails(atlas, module, visit) {
  const children = atlas.children(module);
  const kind = !atlas.isModule(children[0]) ? "node" : module === 0 ? "top module" : "submodule";
  const facts = module === 0 ? atlas.facts : [
    ["Nodes", atlas.contents(module).size.toLocaleString("en")],
    ["Flow", percent(atlas.flow[module])],
    ["Enter flow", percent(atlas.enter[module])],
    ["Exit flow", percent(atlas.exit[module])],
  ];
  return [
    html("p", { class: "faint" }, module === 0 ? "The whole network" : `Module ${atlas.path(module)}`),
    factTable(facts),
    list(atlas, count(children.length, kind), children, (item) => ({ item, value: percent(atlas.flow[item]) }), visit),
  ];
}

function nodeDetails(atlas, leaf, visit) {
  const node = atlas.nodeOf(leaf);
  const leaves = atlas.leavesOf(node);
  const total = leaves.reduce((sum, other) => sum + atlas.flow[other], 0);
  const describe = (item) => ({
    item,
    text: `${atlas.path(atlas.parent[item])} · ${atlas.name(atlas.parent[item])}`,
    value: percent(total > 0 ? atlas.flow[item] / total : 1 / leaves.length),
  });
  const facts = [["Flow", percent(total)]];
  if (atlas.labels) facts.unshift(["Id", atlas.labels[node]]);
  if (leaves.length > 1) facts.push(["Flow in this module", percent(atlas.flow[leaf])]);
  return [
    html("p", { class: "faint" }, `Node in module ${atlas.path(atlas.parent[leaf])}`),
    factTable(facts),
    leaves.length > 1 ? list(atlas, `Shared by ${count(leaves.length, "module")}`, leaves, describe, visit) : null,
  ];
}

export function details(atlas, item, visit) {
  const body = (atlas.isModule(item) ? moduleDetails : nodeDetails)(atlas, item, visit);
  return html("div", {}, html("h2", {}, atlas.name(item)), body, linkLists(atlas, item, visit));
}

/** The nodes whose name holds the query or whose id is the query: whole matches first, then by flow. */
export function search(atlas, query) {
  const wanted = query.toLowerCase();
  const flows = new Float64Array(atlas.names.length);
  atlas.node.forEach((node, i) => (flows[node] += atlas.flow[atlas.numModules + i]));
  const [whole, starting, other] = [[], [], []];
  atlas.names.forEach((name, node) => {
    const position = name.toLowerCase().indexOf(wanted);
    if ((position === 0 && name.length === query.length) || atlas.labels?.[node] === query) whole.push(node);
    else if (position >= 0) (position === 0 ? starting : other).push(node);
  });
  return [whole, starting, other].flatMap((nodes) => nodes.sort((a, b) => flows[b] - flows[a]));
}

export function searchResults(atlas, nodes, visit) {
  const describe = (node) => {
    const [item, ...others] = atlas.leavesOf(node);
    return { item, value: others.length ? count(others.length + 1, "module") : `in ${atlas.path(atlas.parent[item])}` };
  };
  const results = list(atlas, `${count(nodes.length, "node")} found`, nodes, describe, visit);
  return results ?? html("p", { class: "faint" }, "No node has such a name.");
}
