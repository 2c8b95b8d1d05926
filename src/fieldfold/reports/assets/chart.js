// Line and polar charts in SVG. A curve is {name, x, y}, and a y that is not finite breaks it.
// It may have `bounds`, which says of each y that it is only a "lower" or an "upper" bound, and a
// `style` in place of the one that its turn gives it. A chart's `describe(n)` gives the words for
// the nth point of its first curve, and its `pick(n)` takes a click there.

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const node = inSvg
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

/** About `count` round values from low to high. Angles get steps that divide a half turn. */
function ticks(low, high, count, areAngles = false) {
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const steps = areAngles && rough > 10 ? [15, 30, 45, 60, 90, 180] : [1, 2, 5, 10].map((n) => n * decade);
  const step = steps.find((size) => size >= rough) ?? steps.at(-1);
  const values = [];
  for (let n = Math.ceil(low / step - 1e-9); n * step <= high + step * 1e-9 && values.length < 40; n++) {
    values.push(Number((n * step).toPrecision(12)));
  }
  return values;
}

function tickText(value) {
  const isExtreme = value && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e6);
  return (isExtreme ? value.toExponential() : String(value)).replace(/^-/, "\u2212");
}

/** Limits that hold the finite values with a margin, at least `least` apart. */
function limits(values, least = 0, margin = 0.08) {
  const finite = values.filter(Number.isFinite);
  const low = finite.reduce((a, b) => Math.min(a, b));
  const high = finite.reduce((a, b) => Math.max(a, b));
  const middle = (low + high) / 2;
  const half = Math.max((high - low) * (0.5 + margin), least / 2, margin && Math.abs(middle) * 1e-3);
  return half ? [middle - half, middle + half] : [middle - 0.5, middle + 0.5];
}

/** Whether the levels within the error fill enough of the axis to be seen: 2 dB. */
const showsFloor = (y) => y.floor > y.limits[0] + 2;

function startFigure(figure, title, curves, height, label, isShaded) {
  figure.replaceChildren();
  const caption = add(figure, "figcaption");
  if (title) add(caption, "b", {}, title);
  curves.forEach((curve, i) => add(caption, "span", { class: curve.style ?? `c${i}` }, curve.name));
  for (const [kind, words] of [["lower", "\u25b3 at least"], ["upper", "\u25bd at most"]]) {
    if (curves.some((curve) => curve.bounds?.includes(kind))) add(caption, "span", { class: "plain" }, words);
  }
  if (isShaded) add(caption, "span", { class: "shade" }, "within the error");
  const width = Math.max(figure.clientWidth, 200);
  const viewBox = `0 0 ${width} ${height}`;
  return [add(add(figure, "div"), "svg", { viewBox, role: "img", "aria-label": label }), width];
}

const addReadout = (figure) => add(figure, "p", { class: "readout", "aria-live": "polite" });

/** Lets the keyboard reach `node`. The arrow keys call `move(rightwards, upwards)`, ten times as far with Shift. */
function onArrows(node, move, enter) {
  node.setAttribute("tabindex", 0);
  node.addEventListener("keydown", (event) => {
    const ways = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
    const way = { ...ways, ...(enter && { Home: [-1e9, 0], End: [1e9, 0], Enter: [0, 0] }) }[event.key];
    if (!way || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    move(...way.map((step) => step * (event.shiftKey ? 10 : 1)));
    if (event.key === "Enter") enter();
  });
}

/** Shows the values of the curves at the pointer or the keyboard's cursor. `xAt` takes a pointer event. */
function followPointer(figure, svg, { curves, describe, pick }, place, xAt) {
  const [readout, markers, { x }] = [addReadout(figure), add(svg, "g"), curves[0]];
  let here = x.length >> 1;
  const read = (n) => {
    here = Math.min(Math.max(n, 0), x.length - 1);
    readout.textContent = describe(here);
    markers.replaceChildren();
    curves.forEach((curve, i) => {
      const own = curve.x === x ? here : nearestIndex(curve.x, x[here]);
      if (curve.style || !Number.isFinite(curve.y[own])) return;
      const [cx, cy] = place(curve.x[own], curve.y[own]);
      add(markers, "circle", { class: `marker c${i}`, cx, cy, r: 4 });
    });
  };
  svg.addEventListener("pointermove", (event) => read(nearestIndex(x, xAt(event))));
  svg.addEventListener("click", (event) => {
    read(nearestIndex(x, xAt(event)));
    pick?.(here);
  });
  onArrows(svg, (rightwards, upwards) => read(here + rightwards + upwards), () => pick?.(here));
}

/** Where a pointer event lies in the units of an SVG. */
function pointIn(svg, event) {
  const box = svg.getBoundingClientRect();
  const unit = svg.viewBox.baseVal.width / box.width;
  return [(event.clientX - box.left) * unit, (event.clientY - box.top) * unit];
}

/** What stays below `floor` is left out, so that it does not look like a level. */
function trace(svg, curves, { limits: [floor], isCyclic }, place) {
  curves.forEach(({ x, y: given, bounds = [], style }, i) => {
    style ??= `c${i}`;
    // A bound is a triangle that points to where the value is, and no line runs through it.
    bounds.forEach((kind, n) => {
      if (!kind) return;
      const [cx, cy] = place(x[n], given[n]);
      add(svg, "path", { class: `bound ${style}`, d: `M${cx - 3} ${cy}h6l-3 ${kind === "lower" ? -6 : 6}z` });
    });
    const all = given.map((value, n) => (bounds[n] ? NaN : value));
    const y = all.map((value, n) => ([value, all[n - 1], all[n + 1]].some((v) => v >= floor) ? value : NaN));
    let d = "";
    y.forEach((value, n) => {
      if (!Number.isFinite(value)) return;
      const [cx, cy] = place(x[n], value);
      const continues = Number.isFinite(y[n - 1]) && !(isCyclic && Math.abs(value - y[n - 1]) > 180);
      d += `${continues ? "L" : "M"}${cx.toFixed(1)} ${cy.toFixed(1)}`;
      if (!continues && !Number.isFinite(y[n + 1])) add(svg, "circle", { class: `dot ${style}`, cx, cy, r: 2 });
    });
    add(svg, "path", { class: `curve ${style}`, d });
  });
}

/** Draws the grid and the titles of two axes. Gives the frame's edges, and maps to pixels and back. */
function frameOf(svg, x, y, width, height, isSquare = false) {
  const levels = ticks(...y.limits, 5, y.areAngles);
  const margin = 26 + 7 * Math.max(3, ...levels.map((value) => tickText(value).length));
  const side = Math.min(width - 14 - margin, height - 46);
  const left = isSquare ? (margin + width - 14 - side) / 2 : margin;
  const [right, top, bottom] = isSquare ? [left + side, 8, 8 + side] : [width - 14, 8, height - 38];
  const scale = ([low, high], from, to) => (value, isUnbounded) =>
    from + ((to - from) * ((isUnbounded ? value : Math.min(Math.max(value, low), high)) - low)) / (high - low);
  const ends = [[left, right], y.isDownward ? [top, bottom] : [bottom, top]];
  const [across, up] = [scale(x.limits, ...ends[0]), scale(y.limits, ...ends[1])];
  const words = (attributes, text) => add(svg, "text", { "text-anchor": "middle", ...attributes }, text);
  let grid = `M${left} ${top}H${right}V${bottom}H${left}Z`;
  for (const value of ticks(...x.limits, (right - left) / 50, x.areAngles)) {
    if (x.areWhole && value % 1) continue;
    grid += `M${across(value)} ${top}V${bottom}`;
    words({ x: across(value), y: bottom + 15 }, tickText(value));
  }
  for (const value of levels) {
    grid += `M${left} ${up(value)}H${right}`;
    words({ x: left - 5, y: up(value) + 4, "text-anchor": "end" }, tickText(value));
  }
  add(svg, "path", { class: "grid", d: grid });
  words({ x: (left + right) / 2, y: bottom + 33 }, x.title);
  words({ transform: `translate(${left - margin + 12} ${(top + bottom) / 2}) rotate(-90)` }, y.title);
  const valuesAt = (event) => pointIn(svg, event).map((pixel, n) => {
    const [[low, high], [from, to]] = [[x, y][n].limits, ends[n]];
    return low + (high - low) * Math.min(Math.max((pixel - from) / (to - from), 0), 1);
  });
  return { left, right, top, bottom, across, up, valuesAt };
}

/** Draws into `figure`. Gives a way to mark one value of x. */
function lineChart(figure, chart) {
  const { title, curves, x, y, height, gaps = [] } = chart;
  const isShaded = showsFloor(y);
  const [svg, width] = startFigure(figure, title, curves, height, `${y.title} against ${x.title}`, isShaded);
  const shades = add(svg, "g");
  const { left, right, top, bottom, across, up, valuesAt } = frameOf(svg, x, y, width, height);
  for (const [low, high] of gaps) {
    add(shades, "rect", { class: "gap", x: across(low), y: top, width: across(high) - across(low), height: bottom - top });
  }
  if (isShaded) {
    add(shades, "rect", { class: "floor", x: left, y: up(y.floor), width: right - left, height: bottom - up(y.floor) });
  }
  const place = (a, b) => [across(a), up(b)];
  trace(svg, curves, y, place);
  const cursor = add(svg, "path", { class: "cursor" });
  followPointer(figure, svg, chart, place, (event) => valuesAt(event)[0]);
  return { mark: (value) => cursor.setAttribute("d", `M${across(value)} ${top}V${bottom}`) };
}

/** The same curves round a circle, with x in degrees clockwise from the top. */
function polarChart(figure, chart) {
  const { title, curves, x, y, height } = chart;
  const isShaded = showsFloor(y);
  const [svg, width] = startFigure(figure, title, curves, height, `${y.title} against ${x.title}`, isShaded);
  const [low, high] = y.limits;
  const radius = Math.min(width / 2 - 40, height / 2 - 28);
  const [cx, cy] = [width / 2, height / 2 - 8];
  const at = (degrees, r) => {
    const angle = (degrees * Math.PI) / 180;
    return [cx + r * Math.sin(angle), cy - r * Math.cos(angle)];
  };
  const reach = (level) => (radius * (Math.min(Math.max(level, low), high) - low)) / (high - low);
  const words = ([left, top], text, anchor = "middle") =>
    add(svg, "text", { x: left, y: top + 4, "text-anchor": anchor }, text);
  if (isShaded) add(svg, "circle", { class: "floor", cx, cy, r: reach(Math.min(y.floor, high)) });
  for (let degrees = -150; degrees <= 180; degrees += 30) {
    add(svg, "path", { class: "grid", d: `M${cx} ${cy}L${at(degrees, radius).join(" ")}` });
    words(at(degrees, radius + (degrees % 180 ? 18 : 10)), tickText(x.limits[0] < 0 ? degrees : modulo(degrees, 360)));
  }
  const levels = ticks(low + (high - low) / 10, high - (high - low) / 10, 4);
  for (const level of [...levels, high]) add(svg, "circle", { class: "grid", cx, cy, r: reach(level) });
  const place = (degrees, level) => at(degrees, reach(level));
  trace(svg, curves, y, place);
  for (const level of levels) words([cx + 3, cy + reach(level)], tickText(level), "start");
  words([cx, height - 9], `${x.title}; rings: ${y.title}`);
  followPointer(figure, svg, chart, place, (event) => {
    const [[left, top], middle] = [pointIn(svg, event), (x.limits[0] + x.limits[1]) / 2];
    return middle + modulo(Math.atan2(left - cx, cy - top) / DEGREE - middle + 180, 360) - 180;
  });
}
