// The panel that describes one module or node. `map` is the MapView.

import { count, html, number, percent } from "./dom.js";
import { factTable, list, remarks, renameField } from "./panel.js";

/** A row of a list that leads to an item. */
export function itemRow(map, item, value) {
  const { atlas } = map;
  const text = atlas.isModule(item) ? `${atlas.path(item)} · ${atlas.name(item)}` : atlas.name(item);
  return { color: map.lens.color(item), text, value, onclick: () => map.visit(item) };
}

function linkLists(map, item) {
  const { atlas } = map;
  const links = atlas.links.around(item, map.lens.layer);
  const describe = ({ other, flow }) => {
    const isAway = !atlas.isModule(other) && atlas.parent[other] !== atlas.parent[item];
    return itemRow(map, other, `${isAway ? `in ${atlas.path(atlas.parent[other])} · ` : ""}${percent(flow)}`);
  };
  const part = (isOut, suffix) => {
    const some = links.filter((link) => link.isOut === isOut);
    return list(count(some.length, "link") + suffix, some, describe);
  };
  const omitted = atlas.omitted[item] && `Left out to keep the page small: ${count(atlas.omitted[item], "link")}.`;
  const lacks = [omitted, atlas.linkNote].filter(Boolean).map((text) => html("p", { class: "faint" }, text));
  return [part(true, atlas.directed ? " out" : ""), part(false, " in"), ...lacks];
}

function childList(map, module) {
  const { atlas, lens } = map;
  const all = atlas.children(module);
  const kind = !atlas.isModule(all[0]) ? "node" : module === 0 ? "top module" : "submodule";
  const children = all.filter((item) => lens.shows(item));
  const marked = lens.marked && atlas.isModule(all[0]) ? children.filter((item) => lens.marked[item]) : [];
  const describeMarked = (item) => itemRow(map, item, `${number(lens.marked[item])} highlighted`);
  const title = count(children.length, kind) + (lens.layer ? " in this layer" : "");
  return [
    list("With highlighted nodes", marked.toSorted((a, b) => lens.marked[b] - lens.marked[a]), describeMarked),
    list(title, children, (item) => itemRow(map, item, percent(atlas.flow[item]))),
  ];
}

function networkDetails(map) {
  const { facts, advice, notes } = map.atlas;
  const kind = html("p", { class: "faint" }, "The whole network");
  return [kind, factTable(facts), remarks("Advice", advice), remarks("Notes", notes), ...childList(map, 0)];
}

function moduleDetails(map, module) {
  const { atlas } = map;
  const facts = [["Nodes", number(atlas.contents(module).size)], ["Flow", percent(atlas.flow[module])]];
  if (atlas.exit.some(Boolean)) {
    facts.push(["Enter flow", percent(atlas.enter[module])], ["Exit flow", percent(atlas.exit[module])]);
  }
  return [
    html("p", { class: "faint" }, `Module ${atlas.path(module)}`),
    html("div", { class: "row" }, renameField(atlas.givenName(module), (name) => map.rename(module, name))),
    factTable(facts),
    ...childList(map, module),
    ...linkLists(map, module),
  ];
}

function nodeDetails(map, leaf) {
  const { atlas } = map;
  const node = atlas.nodeOf(leaf);
  const leaves = atlas.leavesOf(node);
  const total = atlas.flowOfNode(node);
  const describe = (item) => ({
    ...itemRow(map, atlas.parent[item], percent(total > 0 ? atlas.flow[item] / total : 1 / leaves.length)),
    onclick: () => map.visit(item),
  });
  const facts = [["Flow", percent(total)]];
  if (atlas.labels) facts.unshift(["Id", atlas.labels[node]]);
  if (leaves.length > 1) facts.push(["Flow in this module", percent(atlas.flow[leaf])]);
  for (const [name, values] of atlas.attributes) if (values[node] !== null) facts.push([name, String(values[node])]);
  return [
    html("p", { class: "faint" }, `Node in module ${atlas.path(atlas.parent[leaf])}`),
    factTable(facts),
    leaves.length > 1 && list(`Shared by ${count(leaves.length, "module")}`, leaves, describe),
    ...linkLists(map, leaf),
  ];
}

export function details(map, item) {
  const body = item === 0 ? networkDetails : map.atlas.isModule(item) ? moduleDetails : nodeDetails;
  return [html("h2", {}, map.atlas.name(item)), ...body(map, item)];
}
