// The colors of the triangles' corners, three bytes each.

import { rowsOf } from "./geometry.js";
import { colorOf } from "./selection.js";
import { same } from "./store.js";

const SELECTED = "#ffd43b";
export const VIRIDIS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"];
const [PLAIN, RIM] = ["#c3ccd8", "#97a3b3"];

export const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
const mixed = (one, other, share) => one.map((value, channel) => value + share * (other[channel] - value));

export function modelColors(model, highlights, picks, emphasized) {
  const colors = new Uint8Array(model.points.length);
  const paint = (rows, color) => {
    const corners = Uint8Array.from([...color, ...color, ...color]);
    for (const row of rows) colors.set(corners, 9 * row);
  };
  paint(model.face.keys(), rgb(model.dim === 2 ? RIM : PLAIN));
  paint(rowsOf(model.face, -1), rgb(PLAIN));
  const focus = highlights.find((one) => emphasized && same(one.place, emphasized));
  for (const one of highlights) {
    const pale = focus ? 0.7 : one.kind === "keep" || one.kind === "region" ? 0.4 : 0;
    paint(one.triangles, mixed(rgb(colorOf(one.kind)), rgb(PLAIN), pale));
  }
  if (focus) paint(focus.triangles, rgb(colorOf(focus.kind)));
  for (const pick of picks) paint(rowsOf(model[pick.reach], pick.index), rgb(SELECTED));
  return colors;
}

export function shapeColors({ points, stress, scale }, palette) {
  const colors = new Uint8Array(points.length);
  const [steps, over, solid] = [VIRIDIS.map(rgb), rgb(palette.over), rgb(palette.solid)];
  const ramp = Array.from({ length: 256 }, (_, level) => {
    const place = (level / 256) * (steps.length - 1);
    return mixed(steps[Math.floor(place)], steps[Math.floor(place) + 1], place % 1);
  });
  for (let corner = 0; corner < points.length / 3; corner++) {
    const share = stress?.[corner];
    colors.set(!stress ? solid : scale.limited && share > 1.001 ? over : ramp[Math.min(255, Math.floor(255 * share))] ?? solid, 3 * corner);
  }
  return colors;
}
