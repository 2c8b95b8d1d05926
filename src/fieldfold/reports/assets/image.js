// Values over two axes as colours.

const RAMP = [[44, 28, 110], [38, 98, 184], [26, 168, 170], [128, 208, 92], [252, 222, 60]];
const CYCLE = [[60, 30, 80], [70, 120, 200], [235, 230, 225], [205, 95, 60], [60, 30, 80]];

/** The red, green and blue of a value on a scale, which has `limits` and may be cyclic. */
function colourOf({ limits: [low, high], isCyclic }, value) {
  const ramp = isCyclic ? CYCLE : RAMP;
  const position = Math.min(Math.max((value - low) / (high - low), 0), 1) * (ramp.length - 1);
  const i = Math.min(Math.floor(position), ramp.length - 2);
  return ramp[i].map((part, c) => Math.round(part + (ramp[i + 1][c] - part) * (position - i)));
}

/** Paints a scale's colours, with its ticks and its title, in the 46 pixels below `y`. */
function paintScale(pen, scale, left, width, y) {
  const [low, high] = scale.limits;
  const ramp = pen.createLinearGradient(left, 0, left + width, 0);
  for (const share of spaced(0, 1, RAMP.length)) ramp.addColorStop(share, `rgb(${colourOf(scale, low + share * (high - low))})`);
  pen.fillStyle = ramp;
  pen.fillRect(left, y, width, 8);
  const style = getComputedStyle(pen.canvas);
  pen.fillStyle = style.getPropertyValue("--faint");
  [pen.font, pen.textAlign, pen.textBaseline] = [`12px ${style.fontFamily}`, "center", "middle"];
  for (const value of ticks(low, high, 6, scale.isCyclic)) {
    const x = left + (width * (value - low)) / (high - low);
    pen.fillRect(x - 0.5, y + 8, 1, 3);
    pen.fillText(tickText(value), x, y + 20);
  }
  pen.fillText(scale.title, left + width / 2, y + 36);
}

/** For each pixel, the node before it and its share of the way to the next; null in a gap between nodes. */
function pixelsAlong(nodes, [first, last], count) {
  const widest = 2.5 * usualStep(nodes);
  return Array.from({ length: count }, (_, n) => {
    const x = first + ((last - first) * (n + 0.5)) / count;
    const [[index], [, share] = [0, 0]] = stencil(nodes, x, 2, 0);
    const gap = (nodes[index + 1] ?? nodes[index]) - nodes[index];
    return gap > 2 * widest && Math.min(share, 1 - share) * gap > widest ? null : [index, share];
  });
}

/**
 * Draws `values`, with x running fastest, into `figure`. Each axis has ascending `values`.
 * `describe(x, y)` gives the place of a reading and its words, and `pick(x, y)` takes a click.
 */
function imageChart(figure, { title, x, y, values, scale, height, isSquare, isBlocky, circle, describe, pick }) {
  for (const axis of [x, y]) axis.limits ??= limits(axis.values, 0, 0);
  const [svg, width] = startFigure(figure, title, [], 0, `${scale.title} over ${x.title} and ${y.title}`);
  const frame = frameOf(svg, x, y, width, height, isSquare);
  const { left, right, top, bottom, across, up } = frame;
  svg.setAttribute("viewBox", `0 0 ${width} ${bottom + 90}`);
  svg.classList.add("image");
  if (circle) {
    const box = add(svg, "svg", { x: left, y: top, width: right - left, height: bottom - top });
    const centre = { cx: across(0, true) - left, cy: up(0, true) - top };
    add(box, "circle", { class: "sphere", ...centre, r: across(circle, true) - across(0, true) });
  }
  const canvas = svg.insertAdjacentElement("beforebegin", document.createElement("canvas"));
  [canvas.width, canvas.height] = [width, bottom + 90].map((size) => Math.round(size * devicePixelRatio));
  const pen = canvas.getContext("2d");
  const [columns, rows] = [[x, right - left], [y, bottom - top]].map(([axis, size]) =>
    pixelsAlong(axis.values, axis.limits, Math.round(size)));
  if (!y.isDownward) rows.reverse();
  const [low, high] = scale.limits;
  const palette = spaced(low, high, 256).map((value) => [...colourOf(scale, value), 255]);
  const colours = new Uint32Array(new Uint8Array(palette.flat()).buffer);
  const picture = new ImageData(columns.length, rows.length);
  const [pixels, count] = [new Uint32Array(picture.data.buffer), x.values.length];
  rows.forEach((row, i) => row && columns.forEach((column, j) => {
    if (!column) return;
    const [n, a, b] = [row[0] * count + column[0], column[1], row[1]];
    const mixed = (1 - b) * ((1 - a) * values[n] + a * values[n + 1]) + b * ((1 - a) * values[n + count] + a * values[n + count + 1]);
    const value = isBlocky || scale.isCyclic || Number.isNaN(mixed) ? values[n + (a > 0.5) + count * (b > 0.5)] : mixed;
    if (!Number.isNaN(value)) pixels[i * columns.length + j] = colours[Math.round(255 * Math.min(Math.max((value - low) / (high - low), 0), 1))];
  }));
  const sheet = Object.assign(document.createElement("canvas"), { width: picture.width, height: picture.height });
  sheet.getContext("2d").putImageData(picture, 0, 0);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.drawImage(sheet, left, top, right - left, bottom - top);
  const length = Math.min(right - left, 360);
  paintScale(pen, scale, (left + right - length) / 2, length, bottom + 44);

  const [readout, marker] = [addReadout(figure), add(svg, "circle", { class: "marker", r: 0 })];
  let node = [x, y].map((axis) => axis.values.length >> 1);
  let here = null;
  const read = (...place) => {
    const [a, b, words] = describe(...place);
    here = [a, b];
    readout.textContent = words;
    for (const [name, value] of Object.entries({ cx: across(a), cy: up(b), r: 4 })) marker.setAttribute(name, value);
  };
  const readPointer = (event) => {
    const place = frame.valuesAt(event);
    node = [x, y].map((axis, n) => nearestIndex(axis.values, place[n]));
    read(...place);
  };
  svg.addEventListener("pointermove", readPointer);
  svg.addEventListener("click", (event) => {
    readPointer(event);
    pick?.(...here);
  });
  onArrows(svg, (rightwards, upwards) => {
    const moves = [rightwards, y.isDownward ? -upwards : upwards];
    node = [x, y].map((axis, n) => Math.min(Math.max(node[n] + moves[n], 0), axis.values.length - 1));
    read(x.values[node[0]], y.values[node[1]]);
  }, () => pick?.(...here));
}
