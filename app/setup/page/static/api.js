// Calls to the server. Addresses are relative, so each one carries the token.

const ARRAYS = { float32: Float32Array, int32: Int32Array };

function unpack(_key, value) {
  if (!Object.hasOwn(ARRAYS, value?.dtype ?? "") || typeof value.base64 !== "string") return value;
  const text = atob(value.base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new ARRAYS[value.dtype](bytes.buffer);
}

export async function call(name, values = {}) {
  const response = await fetch(name, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) });
  const reply = JSON.parse(await response.text(), unpack);
  if (!response.ok) throw new Error(reply.error);
  return reply;
}
