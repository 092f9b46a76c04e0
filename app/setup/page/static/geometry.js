// Arithmetic on separate triangles, nine numbers each, seen through a parallel projection.

export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
export const normalized = (a) => a.map((value) => value / Math.hypot(...a));

// A sight holds the camera's focus, its directions `right`, `up` and `toward` the eye, the pixels
// for a unit of length, and the size of the view.
export function toScreen(sight, point) {
  const arm = point.map((value, axis) => value - sight.focus[axis]);
  return [sight.width / 2 + sight.zoom * dot(arm, sight.right), sight.height / 2 - sight.zoom * dot(arm, sight.up)];
}

// The nearest triangle under a pixel, or -1.
export function triangleAt(points, sight, [x, y]) {
  const [[r0, r1, r2], [u0, u1, u2], [t0, t1, t2]] = [sight.right, sight.up, sight.toward];
  const across = dot(sight.focus, sight.right) + (x - sight.width / 2) / sight.zoom;
  const along = dot(sight.focus, sight.up) - (y - sight.height / 2) / sight.zoom;
  const right = (at) => points[at] * r0 + points[at + 1] * r1 + points[at + 2] * r2 - across;
  const up = (at) => points[at] * u0 + points[at + 1] * u1 + points[at + 2] * u2 - along;
  const near = (at) => points[at] * t0 + points[at + 1] * t1 + points[at + 2] * t2;
  let [found, nearest] = [-1, -Infinity];
  for (let at = 0; at < points.length; at += 9) {
    const ax = right(at), bx = right(at + 3), cx = right(at + 6);
    if ((ax > 0 && bx > 0 && cx > 0) || (ax < 0 && bx < 0 && cx < 0)) continue;
    const ay = up(at), by = up(at + 3), cy = up(at + 6);
    const a = bx * cy - by * cx, b = cx * ay - cy * ax, c = ax * by - ay * bx;
    if (Math.min(a, b, c) < 0 && Math.max(a, b, c) > 0) continue;
    const depth = (a * near(at) + b * near(at + 3) + c * near(at + 6)) / (a + b + c);
    if (depth > nearest) [found, nearest] = [at / 9, depth];
  }
  return found;
}

export function rowsOf(labels, label) {
  const rows = [];
  for (let row = 0; row < labels.length; row++) if (labels[row] === label) rows.push(row);
  return rows;
}

// Some triangles, moved off the surface so that they can be drawn over it.
export function lifted({ points, normals, dim }, rows, height) {
  const part = { points: new Float32Array(9 * rows.length), normals: new Float32Array(9 * rows.length) };
  rows.forEach((row, index) => {
    for (let at = 0; at < 9; at++) {
      const normal = dim === 2 ? Number(at % 3 === 2) : normals[9 * row + at];
      part.points[9 * index + at] = points[9 * row + at] + height * normal;
      part.normals[9 * index + at] = normal;
    }
  });
  return part;
}

// The cells of VTK for points that come in groups of `size`.
export function consecutive(points, size) {
  const cells = new Uint32Array((points.length / 3 / size) * (size + 1));
  for (let at = 0, point = 0; at < cells.length; at++) cells[at] = at % (size + 1) ? point++ : size;
  return cells;
}
