// The report's data. The levels are packed as levels.py describes.

const data = JSON.parse(document.getElementById("data").textContent);

/** Resolves to the bytes that were deflated and written in Base64. */
async function inflate(packed) {
  const letters = atob(packed);
  const deflated = new Uint8Array(letters.length).map((_, n) => letters.charCodeAt(n));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Resolves to a function from [start, count, step] to levels in dB; NaN is outside the data. */
async function unpackLevels(packed) {
  const bytes = await inflate(packed);
  const values = new Int16Array(bytes.length / 2);
  for (let i = 0, sum = 0; i < values.length; i++) {
    const folded = bytes[i] | (bytes[values.length + i] << 8);
    values[i] = sum += (folded >> 1) ^ -(folded & 1);
  }
  return ([start, count, step]) =>
    Array.from(values.subarray(start, start + count), (value) => (value < 0 ? NaN : -value * step));
}
