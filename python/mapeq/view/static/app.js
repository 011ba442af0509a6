// The web app's page: takes a network and options, follows the run, and shows what came of it.

import { byId, html, pageData, save, span } from "./dom.js";
import { buildForm } from "./form.js";

const POLL = 200; // milliseconds between questions about a run
const PASTED = "network.txt";
const data = pageData();
const token = new URLSearchParams(location.search).get("token");
const readOptions = buildForm(byId("options"), data.form);

let chosenFile = null; // takes the place of the text box
let textName = PASTED;
let running = null; // {abort, id} of the run under way
let shownRun = null;

function address(path, query = {}) {
  return `${path}?${new URLSearchParams({ ...query, token })}`;
}

async function ask(path, { query, ...init } = {}) {
  const response = await fetch(address(path, query), init).catch((error) => {
    if (error.name === "AbortError") throw error;
    throw new Error("The server does not answer. Is `mapeq serve` still running?");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

async function upload(file, signal) {
  if (file.size > data.maxUpload) {
    const limit = `${data.maxUpload / 1e6} MB`;
    throw new Error(`${file.name} is larger than ${limit}. Compress it, or raise mapeq serve's --max-upload.`);
  }
  const response = await ask("/uploads", { method: "POST", query: { name: file.name }, body: file, signal });
  return (await response.json()).id;
}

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
    const source = address(`/runs/${shownRun}/${tab.dataset.pane}`);
    if (isShown && pane.tagName === "IFRAME" && pane.getAttribute("src") !== source) pane.src = source;
  }
}

async function download(name) {
  try {
    save(await (await ask(`/runs/${shownRun}/files/${encodeURIComponent(name)}`)).blob(), name);
  } catch (error) {
    showError(error.message);
  }
}

function showResult(id, { summary, notes, files, hasDemo }) {
  shownRun = id;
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

async function startRun(signal) {
  if (!chosenFile && !byId("text").value.trim()) throw new Error("There is no network yet. Drop, paste or pick one.");
  const options = readOptions();
  const network = await upload(chosenFile ?? new File([byId("text").value], textName), signal);
  for (const [name, value] of Object.entries(options)) {
    if (value instanceof File) options[name] = await upload(value, signal);
  }
  return (await (await ask("/runs", { method: "POST", body: JSON.stringify({ network, options }) })).json()).id;
}

/** Wait for the end of a run, and pass on the wish to cancel it. */
async function follow(id, signal) {
  for (let wait = 20; ; wait = Math.min(2 * wait, POLL)) {
    if (signal.aborted) await ask(`/runs/${id}/cancel`, { method: "POST" });
    const status = await (await ask(`/runs/${id}`)).json();
    if (status.state !== "running") return status;
    const activity = status.progress ? `Searching: ${Math.floor(100 * status.progress)}%` : "Working…";
    setStatus(signal.aborted ? "Cancelling…" : activity, status.progress);
    await new Promise((resolve) => setTimeout(resolve, wait));
  }
}

async function run() {
  running = { abort: new AbortController() };
  byId("error").hidden = true;
  setStatus("Uploading…");
  let outcome = "Failed";
  try {
    running.id = await startRun(running.abort.signal);
    const status = await follow(running.id, running.abort.signal);
    if (status.state === "failed") throw new Error(status.error);
    if (status.state === "done") showResult(running.id, status);
    outcome = status.state === "done" ? "Done" : "Cancelled";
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
byId("cancel").addEventListener("click", () => running?.abort.abort());
addEventListener("pagehide", () => running?.id && navigator.sendBeacon(address(`/runs/${running.id}/cancel`)));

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
