// How the page gets a network searched with no server: by a worker. This takes the place of the package's transport.js,
// which describes `search`.

import { pageData } from "./data.js";
import { count, number } from "./dom.js";
import { Engine } from "./engine.js";

const FORMATS = ["tree", "clu", "csv"];
const { form, mapPage, palette } = pageData();
const fields = form.flatMap((group) => group.fields);

let next = new Engine(); // started ahead of its run
let last = null; // holds the result in view
let mapFrame = null; // resolves once the map's page has loaded, which serves every result

/** Search a made-up network once. A browser compiles code well only after it has run for a while. */
async function warmUp() {
  const [engine, size] = [new Engine(), 8000];
  const far = (node, k) => (k % 5 ? node - (node % 20) + (((node * k) >> 3) % 20) : (node * 7919 + k) % size);
  const rows = Array.from({ length: 10 * size }, (_, k) => `${k % size} ${far(k % size, Math.floor(k / size) + k)}\n`);
  await engine.ask("", '{"run":{}}', { file: new Blob([rows.join("")]) }).catch(() => {});
  engine.close();
}

warmUp();

/** An option's value in JSON. Whole numbers never pass through a Number, which would round a long seed. */
function literal(field, value) {
  if (typeof value !== "string") return JSON.stringify(value);
  if (field.choices.includes(value.trim())) return JSON.stringify(value.trim());
  const amount = value.trim() ? Number(value) : NaN;
  if (!(amount >= field.min && amount <= field.max)) {
    const words = field.choices.map((word) => `, or ${word}`).join("");
    throw new Error(`${field.name} is "${value}". Use a number from ${field.min} to ${number(field.max)}${words}.`);
  }
  return String(field.type === "int" && /^\d+$/.test(value) ? BigInt(value) : amount);
}

function runRequest(name, options) {
  const members = fields.map((field) => `"${field.name}":${literal(field, options[field.name] ?? field.default)}`);
  return `{"run":{"name":${JSON.stringify(name)},${members.join(",")}}}`;
}

const time = (value) => String(Number(value.toPrecision(4)));

function factsOf(found, options, decimals) {
  return [
    ["Nodes", number(found.num_nodes)],
    ["Links", number(found.num_links)],
    ["Flow model", (found.directed ? "directed" : "undirected") + (options.regularized ? ", regularized" : "")],
    ...(found.markov_time === 1 ? [] : [["Markov time", time(found.markov_time)]]),
    ["Levels", String(found.num_levels)],
    ["Codelength", `${found.codelength.toFixed(decimals)} bits`],
    ["In one module", `${found.one_level_codelength.toFixed(decimals)} bits`],
  ];
}

function summaryOf(name, found, options) {
  const facts = [["Network", name], ["Top modules", number(found.num_top_modules)], ...factsOf(found, options, 6)];
  const scales = (found.scales ?? []).map((scale) => `${count(scale.modules, "module")} at time ${time(scale.time)}`);
  facts.push(...scales.map((scale, place) => [place ? "" : "Stable scales", scale]));
  return facts.map(([title, text]) => title.padEnd(15) + text).join("\n");
}

function notesOf(found, options) {
  const notes = [...found.notes];
  if (options.regularization_strength && !options.regularized) {
    notes.push("The regularization strength has no effect unless Regularized is on.");
  }
  if (found.clear === false) notes.push("No scale stands out clearly. The summary lists those that are stable.");
  if (found.num_top_modules === 1 && found.clear === undefined) {
    notes.push("No partition beats one module. To see finer structure, shorten the Markov time, or set it to auto.");
  }
  return notes;
}

/** The links of a map, as `Atlas` takes them. */
function linksOf({ linkStart, linkTarget, linkFlow, linkLayer, omitted }) {
  const weak = Math.floor(omitted.reduce((sum, links) => sum + links, 0) / 2);
  const linkNote = weak ? `${number(weak)} weak links count only in the flows between modules.` : "";
  return { linkStart, linkTarget, linkFlow, linkLayer, omitted, linkNote };
}

/** What `Atlas` takes. */
function mapOf(name, found, options) {
  const { item, ...arrays } = found.arrays; // `item` is for networks with layers
  return {
    ...arrays,
    ...linksOf(arrays),
    ...(found.is_outline && { linkNote: "The links between nodes are on their way." }),
    title: name,
    directed: found.directed,
    palette,
    facts: factsOf(found, options, 4),
  };
}

export async function search(file, options, { signal, onProgress }) {
  const request = runRequest(file.name, options);
  const engine = next;
  onProgress("Reading…");
  const onShare = (share) => onProgress(`Searching: ${Math.floor(100 * share)}%`, share);
  let found;
  try {
    found = await engine.ask(file.name, request, { file, signal, onShare });
  } catch (error) {
    engine.close();
    throw error;
  } finally {
    next = new Engine();
  }
  last?.close();
  last = engine;

  const stem = file.name.replace(/\.gz$/i, "").replace(/(?<=.)\.[^.]*$/, "");
  // The table of modules must not take the name of the table of links that it came from.
  const files = FORMATS.map((format) => ({ format, name: `${stem}${format === "csv" ? "_modules" : ""}.${format}` }));
  return {
    summary: summaryOf(file.name, found, options),
    notes: notesOf(found, options),
    files,
    hasDemo: false,
    async file(name) {
      const { format } = files.find((each) => each.name === name);
      return (await engine.ask(file.name, JSON.stringify({ file: format }))).blob;
    },
    async fill(frame) {
      await (mapFrame ??= new Promise((resolve) => Object.assign(frame, { onload: resolve, srcdoc: mapPage })));
      // A sandboxed frame has no origin to name, but its page can only be this one.
      frame.contentWindow.postMessage({ atlas: mapOf(file.name, found, options) }, "*");
      if (!found.is_outline) return;
      // Until the map is drawn, the processor is better spent on that.
      await new Promise((resolve) => (onmessage = ({ source }) => source === frame.contentWindow && resolve()));
      const links = await engine.ask(file.name, '{"links":true}').then(
        ({ arrays }) => linksOf(arrays),
        (error) => ({ linkNote: `The links between nodes are missing. ${error.message}` }),
      );
      const buffers = Object.values(links).flatMap((array) => array.buffer ?? []);
      if (last === engine) frame.contentWindow.postMessage({ links }, "*", buffers);
    },
  };
}
