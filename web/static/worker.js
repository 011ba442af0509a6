// The worker that holds the WebAssembly module (see rust/web). It is a plain script, as a file:// page cannot start a
// worker that is a module. The first message is the compiled module; each later one is a request, and gets one answer.

const ARRAYS = { u8: Uint8Array, u32: Uint32Array, f32: Float32Array };
const MAX_BYTES = 2 ** 31;
let core;

/** The reply to a request in JSON, with the bytes of a file if it has one. It is a view of the module's memory. */
function call(exports, request, bytes = new Uint8Array()) {
  const json = new TextEncoder().encode(request);
  const start = exports.reserve(json.length + bytes.length) >>> 0;
  if (!start) throw new RangeError("There is no room for the request.");
  new Uint8Array(exports.memory.buffer, start).set(bytes);
  new Uint8Array(exports.memory.buffer, start + bytes.length).set(json);
  const length = exports.call(json.length) >>> 0;
  const reply = exports.reply() >>> 0;
  return new Uint8Array(exports.memory.buffer, reply, length);
}

async function answer({ request, file }) {
  const { exports } = await core;
  if (JSON.parse(request).file) return postMessage({ blob: new Blob([call(exports, request)]) });
  if (file?.size >= MAX_BYTES) throw new RangeError("The file is too large.");
  const bytes = new Uint8Array(await file?.arrayBuffer());
  const reply = JSON.parse(new TextDecoder().decode(call(exports, request, bytes)));
  const arrays = reply.arrays ?? {};
  for (const [key, [start, length, type]] of Object.entries(arrays)) {
    arrays[key] = length ? new ARRAYS[type](exports.memory.buffer, start, length).slice() : new ARRAYS[type]();
  }
  postMessage(reply, Object.values(arrays).map((array) => array.buffer));
}

onmessage = ({ data: module }) => {
  core = WebAssembly.instantiate(module, { env: { progress: (share) => postMessage({ share }) } });
  onmessage = ({ data }) =>
    answer(data).catch((error) => {
      const isFull = error instanceof WebAssembly.RuntimeError || error instanceof RangeError;
      postMessage(isFull ? { isFull } : { error: `${data.file?.name ?? "The file"}: ${error.message}` });
    });
};
