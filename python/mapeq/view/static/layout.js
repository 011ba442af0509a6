// Places the children of one module in the unit disc: linked ones close, none overlapping, the same every time.

const CORE = 200; // this many of the largest are placed by their links; the rest go in rings around them
const PACKING = 0.62; // the share of the core's disc that its circles and their margins take

/** Distances along the links, where a link is longer the less it matters to its weaker end. */
function distances(space, links) {
  const n = space.length;
  const table = Array.from({ length: n }, () => new Float64Array(n).fill(Infinity));
  const strongest = new Float64Array(n);
  for (let k = 0; k < links.flow.length; k++) {
    const i = links.source[k];
    const j = links.target[k];
    const flow = links.flow[k];
    if (i >= n || j >= n || !(flow > 0)) continue;
    strongest[i] ||= flow;
    strongest[j] ||= flow;
    const length = (space[i] + space[j]) * Math.min(4, (Math.min(strongest[i], strongest[j]) / flow) ** 0.35);
    table[i][j] = table[j][i] = Math.min(table[i][j], length);
  }
  for (let via = 0; via < n; via++) {
    const onward = table[via];
    for (const row of table) {
      const first = row[via];
      if (first === Infinity) continue;
      for (let j = 0; j < n; j++) if (first + onward[j] < row[j]) row[j] = first + onward[j];
    }
  }
  let longest = 0;
  for (const row of table) for (const length of row) if (length < Infinity && length > longest) longest = length;
  const unlinked = (i, j) => space[i] + space[j] + longest / 2;
  return table.map((row, i) => row.map((length, j) => (length < Infinity ? length : unlinked(i, j))));
}

/** Move two points towards being `wanted` apart, the first by `share` of the error and the second by `rest`. */
function nudge(x, y, i, j, wanted, share, rest) {
  const dx = x[i] - x[j] || 1e-9;
  const dy = y[i] - y[j];
  const error = wanted / Math.sqrt(dx * dx + dy * dy) - 1;
  x[i] += dx * error * share;
  y[i] += dy * error * share;
  x[j] -= dx * error * rest;
  y[j] -= dy * error * rest;
}

/** Lower the stress, the weighted squared error of all distances, one pair at a time with a shrinking step. */
function relax(x, y, table) {
  const n = table.length;
  const rounds = 40;
  let [shortest, longest] = [Infinity, 0];
  for (let i = 0; i < n; i++) {
    x[i] = Math.sqrt(i / n) * Math.cos(2.4 * i);
    y[i] = Math.sqrt(i / n) * Math.sin(2.4 * i);
    for (let j = 0; j < i; j++) [shortest, longest] = [Math.min(shortest, table[i][j]), Math.max(longest, table[i][j])];
  }
  for (let round = 0; round < rounds; round++) {
    const step = longest ** 2 * ((0.02 * shortest ** 2) / longest ** 2) ** (round / (rounds - 1));
    for (let turn = 0; turn < n; turn++) {
      const i = (turn * 7919 + round * 31) % n;
      for (let j = 0; j < i; j++) {
        const share = Math.min(1, step / table[i][j] ** 2) / 2;
        nudge(x, y, i, j, table[i][j], share, share);
      }
    }
  }
}

/** Centre the points, lay their longest axis level, and even out their density over an ellipse. */
function spread(x, y, space, stretch) {
  const order = [...space.keys()];
  const sum = (term) => order.reduce((total, i) => total + space[i] ** 2 * term(i), 0);
  const area = sum(() => 1);
  const [midX, midY] = [sum((i) => x[i]) / area, sum((i) => y[i]) / area];
  const far = order.map((i) => Math.hypot(x[i] - midX, y[i] - midY));
  const angle = order.map((i) => Math.atan2(y[i] - midY, x[i] - midX));
  const moment = (wave) => sum((i) => far[i] ** 2 * wave(2 * angle[i]));
  const tilt = Math.atan2(moment(Math.sin), moment(Math.cos)) / 2;
  const scale = Math.sqrt(area / PACKING / 2 / (sum((i) => far[i] ** 2) / area));
  let inside = 0;
  for (const i of order.toSorted((a, b) => far[a] - far[b])) {
    const even = Math.sqrt((inside + space[i] ** 2 / 2) / PACKING);
    const radius = Math.min(scale * far[i], (scale * far[i] + 3 * even) / 4);
    inside += space[i] ** 2;
    // The small offset lets circles in a straight line give way to the sides.
    x[i] = radius * Math.cos(angle[i] - tilt) * stretch;
    y[i] = (radius * Math.sin(angle[i] - tilt)) / stretch + 0.05 * space[i] * Math.sin(2.4 * i + 1);
  }
  return Math.sqrt(area / PACKING);
}

/** Move the circles that stick out of an ellipse part of the way back in. */
function confine(x, y, space, width, height) {
  for (let i = 0; i < space.length; i++) {
    const out = Math.hypot(x[i] / Math.max(width - space[i], 1e-3), y[i] / Math.max(height - space[i], 1e-3));
    if (out <= 1) continue;
    x[i] *= 0.7 + 0.3 / out;
    y[i] *= 0.7 + 0.3 / out;
  }
}

/** Push overlapping circles apart, the smaller one farther. At first they are also kept within an ellipse. */
function separate(x, y, space, width, height) {
  for (let round = 0, crowded = true; crowded && round < 240; round++) {
    crowded = round < 40;
    if (crowded) confine(x, y, space, width, height);
    for (let i = 0; i < space.length; i++) {
      for (let j = 0; j < i; j++) {
        const wanted = space[i] + space[j];
        if ((x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 >= 0.94 * wanted ** 2) continue;
        const share = space[j] ** 2 / (space[i] ** 2 + space[j] ** 2);
        nudge(x, y, i, j, wanted, share, 1 - share);
        crowded = true;
      }
    }
  }
}

/** Move the first `n` circles so that a nearly smallest disc around them has its centre at 0. Returns its radius. */
function enclose(x, y, r, n) {
  let reach = 0;
  for (let round = 1; round <= 100; round++) {
    let farthest = 0;
    reach = 0;
    for (let i = 0; i < n; i++) {
      const distance = Math.sqrt(x[i] ** 2 + y[i] ** 2) + r[i];
      if (distance > reach) [reach, farthest] = [distance, i];
    }
    if (round === 100) break;
    const step = reach / (round + 2) / (reach - r[farthest] || 1);
    const [dx, dy] = [x[farthest] * step, y[farthest] * step];
    for (let i = 0; i < n; i++) [x[i], y[i]] = [x[i] - dx, y[i] - dy];
  }
  return reach;
}

/** Put the circles past the core in rings from `radius` outwards, each on the side of its strongest neighbour. */
function addRings(x, y, space, links, radius) {
  const bearing = new Float64Array(space.length).fill(NaN);
  for (let k = 0; k < links.flow.length; k++) {
    const inner = Math.min(links.source[k], links.target[k]);
    const outer = Math.max(links.source[k], links.target[k]);
    if (inner < CORE && Number.isNaN(bearing[outer])) bearing[outer] = Math.atan2(y[inner], x[inner]);
  }
  for (let next = CORE; next < space.length; ) {
    const thickness = space[next];
    const ring = [];
    let taken = 0;
    radius += thickness;
    for (; next < space.length && taken + space[next] <= Math.PI * radius; next++) {
      if (Number.isNaN(bearing[next])) bearing[next] = ((2.4 * next) % (2 * Math.PI)) - Math.PI;
      ring.push(next);
      taken += space[next];
    }
    let angle = -Math.PI;
    for (const i of ring.sort((a, b) => bearing[a] - bearing[b])) {
      const half = (Math.PI * space[i]) / taken;
      x[i] = radius * Math.cos(angle + half);
      y[i] = radius * Math.sin(angle + half);
      angle += 2 * half;
    }
    radius += thickness;
  }
  return radius;
}

/**
 * Circles {x, y, r} with areas in proportion to `flows`, which fall. `links` holds the arrays source, target and flow,
 * also by falling flow. An `aspect` above 1 stretches the disc sideways into an ellipse.
 */
export function arrange(flows, links, aspect = 1) {
  const n = flows.length;
  const total = flows.reduce((sum, flow) => sum + flow, 0);
  const r = Float64Array.from(flows, (flow) => Math.sqrt(total > 0 ? Math.max(flow / total, 0.02 / n) : 1 / n));
  const [x, y] = [new Float64Array(n), new Float64Array(n)];
  if (n === 1) return { x, y, r: r.fill(0.6) };
  const margin = (i) => (n > 12 ? 0.5 : 0.32) / Math.sqrt(i < CORE ? Math.min(n, 4 * CORE) : 2 * n);
  const space = r.map((radius, i) => 1.08 * radius + margin(i));
  const core = space.subarray(0, CORE);
  relax(x, y, distances(core, links));
  const stretch = n > CORE ? 1 : Math.sqrt(aspect); // rings are stretched with their core, below
  const size = spread(x, y, core, stretch);
  separate(x, y, core, size * stretch, size / stretch);
  let reach = enclose(x, y, r.map((radius, i) => (radius + space[i]) / 2), core.length);
  if (n > CORE) reach = addRings(x, y, space, links, reach);
  const scaled = (values, factor) => values.map((value) => (value * factor) / reach);
  return { x: scaled(x, n > CORE ? aspect : 1), y: scaled(y, 1), r: scaled(r, 1) };
}
