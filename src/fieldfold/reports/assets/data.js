// The report's data. Long arrays of numbers are packed as packing.py describes.

const data = JSON.parse(document.getElementById("data").textContent);

/** Resolves to a function from a block's description to its rows of numbers. */
async function unpack(packed) {
  const letters = atob(packed);
  const deflated = new Uint8Array(letters.length).map((_, n) => letters.charCodeAt(n));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  return (block) => new Rows(bytes, block);
}

/** Rows of whole numbers, each with its own step. A complex row has its real parts first. */
class Rows {
  constructor(bytes, { start, length, width, steps, isSmooth, missing }) {
    const count = length * steps.length;
    Object.assign(this, { length, steps, integers: new Float32Array(count) });
    for (let i = 0, value = 0; i < count; i++) {
      let folded = 0;
      for (let plane = 0; plane < width; plane++) folded |= bytes[start + plane * count + i] << (8 * plane);
      value = (isSmooth ? value : 0) + ((folded >> 1) ^ -(folded & 1));
      this.integers[i] = value === missing ? NaN : value;
    }
  }

  row(index) {
    const integers = this.integers.subarray(index * this.length, (index + 1) * this.length);
    return new Float64Array(integers).map((value) => value * this.steps[index]);
  }

  /** Adds a complex row times a complex weight to `sum`. */
  addTo(sum, index, [re, im]) {
    const [a, b, half] = [re * this.steps[index], im * this.steps[index], this.length / 2];
    const row = this.integers.subarray(index * this.length);
    for (let i = 0; (a || b) && i < half; i++) {
      sum[i] += a * row[i] - b * row[half + i];
      sum[half + i] += a * row[half + i] + b * row[i];
    }
    return sum;
  }

  /** The sum of complex rows, from pairs of an index and a complex weight. */
  sum(terms) {
    return terms.reduce((sum, [index, weight]) => this.addTo(sum, index, weight), new Float64Array(this.length));
  }
}
