// Line and polar charts in SVG. A curve is {name, x, y}, and a y that is not finite breaks it.
// It may have `bounds`, which says of each y that it is only a "lower" or an "upper" bound, and a
// `style` in place of the one that its turn gives it.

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
  return [add(figure, "svg", { viewBox, role: "img", "aria-label": label }), width];
}

/** What stays below `floor` is left out, so that it does not look like a level. */
function trace(svg, curves, floor, place) {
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
      const continues = Number.isFinite(y[n - 1]);
      d += `${continues ? "L" : "M"}${cx.toFixed(1)} ${cy.toFixed(1)}`;
      if (!continues && !Number.isFinite(y[n + 1])) add(svg, "circle", { class: `dot ${style}`, cx, cy, r: 2 });
    });
    add(svg, "path", { class: `curve ${style}`, d });
  });
}

/** Draws into `figure`. Gives the SVG, a way to place the cursor, and the x of a pointer event. */
function lineChart(figure, { title, curves, x, y, height, gaps = [] }) {
  const isShaded = showsFloor(y);
  const [svg, width] = startFigure(figure, title, curves, height, `${y.title} against ${x.title}`, isShaded);
  const levels = ticks(...y.limits, 5);
  const left = 26 + 7 * Math.max(3, ...levels.map((value) => tickText(value).length));
  const [right, top, bottom] = [width - 14, 8, height - 38];
  const scale = ([low, high], from, to) => (value) =>
    from + ((to - from) * (Math.min(Math.max(value, low), high) - low)) / (high - low);
  const [across, up] = [scale(x.limits, left, right), scale(y.limits, bottom, top)];
  const words = (attributes, text) => add(svg, "text", { "text-anchor": "middle", ...attributes }, text);
  for (const [low, high] of gaps) {
    const size = { width: across(high) - across(low), height: bottom - top };
    add(svg, "rect", { class: "gap", x: across(low), y: top, ...size });
  }
  if (isShaded) {
    add(svg, "rect", { class: "floor", x: left, y: up(y.floor), width: right - left, height: bottom - up(y.floor) });
  }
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
  words({ x: (left + right) / 2, y: height - 5 }, x.title);
  words({ transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }, y.title);
  trace(svg, curves, y.limits[0], (a, b) => [across(a), up(b)]);
  const cursor = add(svg, "path", { class: "cursor" });
  return {
    svg,
    mark: (value) => cursor.setAttribute("d", `M${across(value)} ${top}V${bottom}`),
    valueAt(event) {
      const share = (event.clientX - svg.getBoundingClientRect().left - left) / (right - left);
      return x.limits[0] + share * (x.limits[1] - x.limits[0]);
    },
  };
}

/** The same curves round a circle, with x in degrees clockwise from the top. */
function polarChart(figure, { title, curves, x, y, height }) {
  const isShaded = showsFloor(y);
  const [svg, width] = startFigure(figure, title, curves, height, `${y.title} against ${x.title}`, isShaded);
  const [low, high] = y.limits;
  const radius = Math.min(width / 2 - 40, height / 2 - 28);
  const [cx, cy] = [width / 2, height / 2 - 8];
  const at = (degrees, r) => {
    const angle = (degrees * Math.PI) / 180;
    return [cx + r * Math.sin(angle), cy - r * Math.cos(angle)];
  };
  const reach = (level) => (radius * Math.max(level - low, 0)) / (high - low);
  const words = ([left, top], text, anchor = "middle") =>
    add(svg, "text", { x: left, y: top + 4, "text-anchor": anchor }, text);
  if (isShaded) add(svg, "circle", { class: "floor", cx, cy, r: reach(Math.min(y.floor, high)) });
  for (let degrees = -150; degrees <= 180; degrees += 30) {
    add(svg, "path", { class: "grid", d: `M${cx} ${cy}L${at(degrees, radius).join(" ")}` });
    words(at(degrees, radius + (degrees % 180 ? 18 : 10)), tickText(degrees));
  }
  const levels = ticks(low + (high - low) / 10, high - (high - low) / 10, 4);
  for (const level of [...levels, high]) add(svg, "circle", { class: "grid", cx, cy, r: reach(level) });
  trace(svg, curves, low, (degrees, level) => at(degrees, reach(level)));
  for (const level of levels) words([cx + 3, cy + reach(level)], tickText(level), "start");
  words([cx, height - 9], `${x.title}; rings: ${y.title}`);
}
