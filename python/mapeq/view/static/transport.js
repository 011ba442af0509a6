// How the web app's page gets a network searched: here, by the server of `mapeq serve`. This is the only module that
// knows of that server, so another with the same `search` can take its place.

import { pageData } from "./data.js";

const POLL = 200; // milliseconds between questions about a run
const { maxUpload } = pageData();
const token = new URLSearchParams(location.search).get("token");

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
  if (file.size > maxUpload) {
    const limit = `${maxUpload / 1e6} MB`;
    throw new Error(`${file.name} is larger than ${limit}. Compress it, or raise mapeq serve's --max-upload.`);
  }
  const response = await ask("/uploads", { method: "POST", query: { name: file.name }, body: file, signal });
  return (await response.json()).id;
}

/** Wait for the end of a run, and pass on the wish to cancel it. */
async function follow(run, { signal, onProgress }) {
  const leave = () => navigator.sendBeacon(address(`${run}/cancel`));
  addEventListener("pagehide", leave);
  try {
    for (let wait = 20; ; wait = Math.min(2 * wait, POLL)) {
      if (signal.aborted) await ask(`${run}/cancel`, { method: "POST" });
      const status = await (await ask(run)).json();
      if (status.state !== "running") return status;
      const activity = status.progress ? `Searching: ${Math.floor(100 * status.progress)}%` : "Working…";
      onProgress(signal.aborted ? "Cancelling…" : activity, status.progress);
      await new Promise((resolve) => setTimeout(resolve, wait));
    }
  } finally {
    removeEventListener("pagehide", leave);
  }
}

/**
 * Search the network in a File, with options as form.js gives them. `onProgress(text, fraction)` hears how it goes.
 *
 * The result has a `summary`, `notes`, `files` as {name, format} and `hasDemo`. Its `file(name)` promises a Blob, and
 * `fill(frame, "map" or "demo")` shows that page in an iframe. If `signal` cancels, the error is an AbortError.
 */
export async function search(file, options, { signal, onProgress }) {
  onProgress("Uploading…");
  const form = { network: await upload(file, signal), options: { ...options } };
  for (const [name, value] of Object.entries(options)) {
    if (value instanceof File) form.options[name] = await upload(value, signal);
  }
  const { id } = await (await ask("/runs", { method: "POST", body: JSON.stringify(form) })).json();
  const status = await follow(`/runs/${id}`, { signal, onProgress });
  if (status.state === "failed") throw new Error(status.error);
  if (status.state === "cancelled") throw new DOMException("The run was cancelled.", "AbortError");
  return {
    ...status,
    file: async (name) => (await ask(`/runs/${id}/files/${encodeURIComponent(name)}`)).blob(),
    fill: (frame, page) => (frame.src = address(`/runs/${id}/${page}`)),
  };
}
