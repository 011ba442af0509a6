// The data that Python embeds in a page (see `pack` in _page.py), and helpers for its arrays.

import { byId } from "./dom.js";

export async function inflate(base64, format = "deflate") {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream(format));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Numbers of four bytes, from all their first bytes, then all their second ones, and so on. */
function words(bytes) {
  const n = bytes.length / 4;
  const joined = new Uint32Array(n);
  for (let i = 0; i < n; i++) {
    joined[i] = bytes[i] | (bytes[n + i] << 8) | (bytes[2 * n + i] << 16) | (bytes[3 * n + i] << 24);
  }
  return joined;
}

const READERS = {
  integers: words,
  reals: (bytes) => new Float32Array(words(bytes).buffer),
  json: (bytes) => JSON.parse(new TextDecoder().decode(bytes)),
};

/** The values by their names, from what `pack` made of them. */
export async function unpack(packed) {
  const read = async ([name, [kind, base64]]) => [name, READERS[kind](await inflate(base64))];
  return Object.fromEntries(await Promise.all(Object.entries(packed).map(read)));
}

export function pageData() {
  return JSON.parse(byId("data").textContent);
}

/** Group the positions from `first` on by their key. Returns a function from a key to its positions, in order. */
export function groupBy(keys, numKeys, first = 0) {
  const starts = new Uint32Array(numKeys + 2);
  for (let i = first; i < keys.length; i++) starts[keys[i] + 2]++;
  for (let key = 2; key < starts.length; key++) starts[key] += starts[key - 1];
  const members = new Uint32Array(keys.length - first);
  for (let i = first; i < keys.length; i++) members[starts[keys[i] + 1]++] = i;
  return (key) => members.subarray(starts[key], starts[key + 1]);
}

export function cached(store, key, make) {
  if (!store.has(key)) store.set(key, make());
  return store.get(key);
}

export function addTo(sums, key, amount) {
  sums.set(key, (sums.get(key) ?? 0) + amount);
}

/** The keys of a map of numbers, the largest first. */
export function largestFirst(sums) {
  return [...sums.keys()].sort((a, b) => sums.get(b) - sums.get(a));
}
