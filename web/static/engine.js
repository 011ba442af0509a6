// A worker with the core in it. Each run gets its own, so that cancelling one, or running out of memory, leaves the
// last result as it was.

import { inflate, pageData } from "./data.js";

const { core, worker } = pageData();
const script = URL.createObjectURL(new Blob([worker], { type: "text/javascript" }));
const compiled = inflate(core, "gzip").then((bytes) => WebAssembly.compile(bytes));

function tooLarge(name) {
  return (
    `${name} is too large for the browser, which gives a page at most 4 GB of memory. ` +
    "Use the mapeq package, which has no such limit."
  );
}

export class Engine {
  #worker = new Worker(script);
  #queue = compiled.then(
    (module) => this.#worker.postMessage(module),
    (error) => Promise.reject(new Error(`This browser cannot run mapeq (${error.message}). Use a newer one.`)),
  );

  /** The answer to a request in JSON about the network `name`. Requests are answered in turn. */
  async ask(name, request, { file, signal, onShare } = {}) {
    const exchange = (resolve, reject) => {
      signal?.throwIfAborted();
      signal?.addEventListener("abort", () => reject(signal.reason));
      this.#worker.onerror = () => reject(new Error("The browser stopped the search. Reload the page."));
      this.#worker.onmessage = ({ data }) => ("share" in data ? onShare?.(data.share) : resolve(data));
      this.#worker.postMessage({ request, file });
    };
    const answer = await (this.#queue = this.#queue.then(() => new Promise(exchange)));
    if (answer.isFull || answer.error) throw new Error(answer.error ?? tooLarge(name));
    return answer;
  }

  /** Stop at once, and free the memory. */
  close() {
    this.#worker.onmessage = null;
    this.#worker.terminate();
  }
}
