// The web app's page: takes a network and options, follows the run, and shows what came of it.

import { pageData } from "./data.js";
import { byId, html, save, span } from "./dom.js";
import { buildForm } from "./form.js";
import { search } from "./transport.js";

const PASTED = "network.txt";
const data = pageData();
const readOptions = buildForm(byId("options"), data.form);

let chosenFile = null; // takes the place of the text box
let textName = PASTED;
let running = null; // the AbortController of the run under way
let shown = null; // the result in view
const filled = new Set(); // the frames that show it already

function chooseFile(file) {
  chosenFile = file;
  byId("chosen").hidden = !file;
  byId("text").hidden = Boolean(file);
  byId("chosen-name").textContent = file ? `${file.name} (${Math.ceil(file.size / 1000).toLocaleString("en")} kB)` : "";
  byId("file").value = "";
}

/** Show an error. If it names a line of the text box, select that line. */
function showError(message) {
  byId("error").textContent = message;
  byId("error").hidden = false;
  const number = Number(/\bline (\d+)/.exec(message)?.[1]);
  const box = byId("text");
  const lines = box.value.split("\n");
  if (chosenFile || !message.startsWith(textName) || !(number <= lines.length)) return;
  const end = lines.slice(0, number).join("\n").length;
  box.focus();
  box.setSelectionRange(end - lines[number - 1].length, end);
  box.scrollTop = ((number - 3) * box.scrollHeight) / lines.length;
}

function showTab(name) {
  for (const tab of byId("tabs").children) {
    const isShown = tab.dataset.pane === name;
    const pane = byId(tab.dataset.pane);
    tab.setAttribute("aria-selected", isShown);
    pane.hidden = !isShown;
    if (!isShown || pane.tagName !== "IFRAME" || filled.has(pane)) continue;
    filled.add(pane);
    shown.fill(pane, name);
  }
}

async function download(name) {
  try {
    save(await shown.file(name), name);
  } catch (error) {
    showError(error.message);
  }
}

function showResult(result) {
  const { summary, notes, files, hasDemo } = result;
  shown = result;
  filled.clear();
  byId("welcome").hidden = true;
  byId("tabs").hidden = false;
  byId("summary").textContent = summary;
  byId("notes").replaceChildren(...notes.map((note) => html("p", {}, note)));
  byId("notes").hidden = notes.length === 0;
  const button = ({ name, format }) =>
    html("button", { onclick: () => download(name) }, html("b", {}, format), span("faint clip", name));
  byId("files").replaceChildren(...files.map(button));
  Object.assign(byId("demo-tab"), { disabled: !hasDemo, title: hasDemo ? "" : "The demo is for small networks." });
  showTab("map");
}

function setStatus(text, fraction) {
  byId("status").textContent = text;
  byId("progress").hidden = byId("cancel").hidden = !running;
  byId("run").disabled = Boolean(running);
  if (fraction) byId("progress").value = fraction;
  else byId("progress").removeAttribute("value");
}

async function run() {
  running = new AbortController();
  byId("error").hidden = true;
  let outcome = "Failed";
  try {
    if (!chosenFile && !byId("text").value.trim()) throw new Error("There is no network yet. Drop, paste or pick one.");
    const network = chosenFile ?? new File([byId("text").value], textName);
    showResult(await search(network, readOptions(), { signal: running.signal, onProgress: setStatus }));
    outcome = "Done";
  } catch (error) {
    if (error.name === "AbortError") outcome = "Cancelled";
    else showError(error.message);
  }
  running = null;
  setStatus(outcome);
}

byId("form").addEventListener("submit", (event) => {
  event.preventDefault();
  if (!running) run();
});
byId("cancel").addEventListener("click", () => running?.abort());

byId("browse").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", (event) => chooseFile(event.target.files[0] ?? null));
byId("forget").addEventListener("click", () => chooseFile(null));
byId("text").addEventListener("input", () => {
  textName = PASTED;
  byId("example").value = "";
});
byId("example").append(...data.examples.map(({ name, title }) => html("option", { value: name }, title)));
byId("example").addEventListener("change", (event) => {
  const example = data.examples.find(({ name }) => name === event.target.value);
  if (!example) return;
  chooseFile(null);
  [textName, byId("text").value] = [example.name, example.text];
});

const carriesNetwork = (event) => event.dataTransfer.types.includes("Files") && event.target.type !== "file";
// A frame would keep a dropped file to itself, so frames ignore the pointer during a drag.
addEventListener("dragenter", () => document.body.classList.add("dragging"));
addEventListener("pointermove", () => document.body.classList.remove("dragging"));
addEventListener("dragover", (event) => carriesNetwork(event) && event.preventDefault());
addEventListener("drop", (event) => {
  if (!carriesNetwork(event)) return;
  event.preventDefault();
  chooseFile(event.dataTransfer.files[0] ?? null);
});
for (const tab of byId("tabs").children) tab.addEventListener("click", () => showTab(tab.dataset.pane));
