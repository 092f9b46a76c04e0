// Undoes packing.py.

async function unpackArray({ packed, offset, step, gaps }) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4;
  const values = gaps ? new Float64Array(count) : new Uint32Array(count);
  for (let at = 0, sum = 0; at < count; at++) {
    let folded = 0;
    for (let plane = 0; plane < 4; plane++) folded |= planes[plane * count + at] << (8 * plane);
    sum += (folded >>> 1) ^ -(folded & 1);
    values[at] = gaps && sum === 0 ? NaN : offset + step * sum;
  }
  return values;
}

// Replaces every packed array, at any depth.
async function unpack(value) {
  if (value === null || typeof value !== "object") return value;
  if ("packed" in value) return unpackArray(value);
  for (const key of Object.keys(value)) value[key] = await unpack(value[key]);
  return value;
}
