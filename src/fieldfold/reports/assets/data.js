// The report's data. The levels are packed as levels.py describes.

const data = JSON.parse(document.getElementById("data").textContent);

/** Resolves to a function from [start, count, step] to levels in dB; NaN is outside the data. */
async function unpackLevels(packed) {
  const deflated = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const values = new Int16Array(bytes.length / 2);
  for (let i = 0, sum = 0; i < values.length; i++) {
    const folded = bytes[i] | (bytes[values.length + i] << 8);
    values[i] = sum += (folded >> 1) ^ -(folded & 1);
  }
  return ([start, count, step]) =>
    Array.from(values.subarray(start, start + count), (value) => (value < 0 ? NaN : -value * step));
}
