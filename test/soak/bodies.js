/** Bodies that prove themselves whole. Both functions also run in the page, so they use nothing but each other. */

/** A line of JSON with `fields` and the size, and then bytes that follow from that line. */
export function makeBody(fields, size) {
  const line = new TextEncoder().encode(`${JSON.stringify({ ...fields, size })}\n`);
  const bytes = new Uint8Array(line.length + size);
  bytes.set(line);
  let state = line.reduce((hash, byte) => Math.imul(hash, 31) + byte, 7);
  for (let index = line.length; index < bytes.length; index++) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    bytes[index] = state >>> 24;
  }
  return bytes;
}

/** The fields of a body, and `intact` if every byte is as `makeBody` made it. */
export function inspectBody(bytes) {
  try {
    const { size, ...fields } = JSON.parse(new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(10))));
    const wanted = makeBody(fields, size);
    return { ...fields, intact: wanted.length === bytes.length && wanted.every((byte, at) => byte === bytes[at]) };
  } catch {
    return { intact: false };
  }
}
