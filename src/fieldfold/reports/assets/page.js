// Joins the slider and the menus to the figures, the surface and the charts.

const part = (id) => document.getElementById(id);
const slider = part("frequency");
const surface = new Surface(part("surface"));
const { scale, accuracy } = data;
const bandAxis = { title: scale.title, limits: limits(scale.values, 0, 0), areWhole: !scale.hertz };
const gaps = (accuracy?.gaps ?? []).map(([low, high, error]) => [low / scale.hertz, high / scale.hertz, error]);
let levelsOf = null;
let bandCharts = [];

function showTiles(index) {
  part("tiles").replaceChildren();
  for (const { key, name, unit, texts } of data.tiles) {
    const tile = add(part("tiles"), "div", { class: key.startsWith("phase_centre") ? "wide" : "" });
    add(tile, "dt", {}, key.startsWith("phase_centre") ? `${name} x, y, z` : name);
    const value = add(tile, "dd");
    add(value, "span", { id: key }, texts[index] ?? "\u2013");
    if (texts[index] !== null) add(value, "small", {}, unit);
  }
}

function showCuts(view, range) {
  const mode = part("span").value;
  const widest = Math.max(...view.cuts.map((cut) => cut.width ?? 360));
  const reach = mode === "auto" ? [1, 2, 5, 10, 20, 45, 90].find((angle) => angle > 4 * widest) ?? 180 : 180;
  const height = Math.max(mode === "polar" ? 290 : 200, (part("surface").clientWidth - 36) / 2);
  part("cuts").replaceChildren();
  if (!view.cuts.length) add(part("cuts"), "p", { class: "hint" }, "No cut through the peak lies in the data.");
  for (const cut of view.cuts) {
    const [first, last] = cut.span;
    const curves = cut.curves.map(({ name, levels }) => {
      const x = Array.from({ length: levels[1] }, (_, n) => first + ((last - first) * n) / (levels[1] - 1));
      const y = levelsOf(levels).map((level, n) => (Math.abs(x[n]) <= reach + 1e-6 ? level + view.top : NaN));
      return { name, x, y };
    });
    (mode === "polar" ? polarChart : lineChart)(add(part("cuts"), "figure"), {
      title: cut.title,
      curves,
      height,
      x: { title: cut.angle, limits: [Math.max(first, -reach), Math.min(last, reach)], areAngles: true },
      y: { title: view.scale, limits: [view.top - range, view.top + range / 25], floor: view.top + (view.floor ?? NaN) },
    });
  }
}

function showFrequency() {
  const index = slider.valueAsNumber;
  const [view, here] = [data.views[index], scale.values[index]];
  part("place").textContent = data.places[index];
  slider.setAttribute("aria-valuetext", data.places[index]);
  showTiles(index);
  for (const chart of bandCharts) chart.mark(here);
  const gap = gaps.find(([low, high]) => here > low && here < high);
  tell(!view ? "There is no pattern to show here; the reason is below."
    : gap ? `Between the data's frequencies near here, the error may reach ${gap[2].toFixed(0)} dB.` : "");
  part("pattern").hidden = !view;
  if (!view) return;
  const range = Number(part("range").value);
  const levels = levelsOf(view.surface.levels);
  surface.show({ ...data.grids[view.surface.grid], ...view.surface, levels, top: view.top, range, title: view.scale });
  showCuts(view, range);
}

function tell(message) {
  part("alert").textContent = message;
  part("alert").hidden = !message;
}

function bandChart(figure, title, curves, least, x = bandAxis) {
  const y = { title, limits: limits(curves.flatMap((curve) => curve.y), least) };
  const chart = lineChart(figure, { curves, x, y, gaps, height: 205 });
  chart.svg.addEventListener("click", (event) => {
    const distances = scale.values.map((value) => Math.abs(value - chart.valueAt(event)));
    slider.value = distances.indexOf(Math.min(...distances));
    showFrequency();
  });
  bandCharts.push(chart);
}

function showAccuracy() {
  const curves = accuracy.curves.map(({ name, hertz, y }) => (
    { name, y, x: hertz.map((value, n) => (value && scale.hertz ? value / scale.hertz : n + 1)) }
  ));
  const ends = limits([...curves.flatMap((curve) => curve.x), ...scale.values], 0, 0);
  if (accuracy.tolerance) {
    curves.push({ name: "tolerance", x: ends, y: ends.map(() => accuracy.tolerance), style: "limit" });
  }
  if (gaps.length) {
    const [along, y] = [gaps.flatMap((gap) => [gap[0], gap[1], gap[1]]), gaps.flatMap((gap) => [gap[2], gap[2], NaN])];
    curves.push({ name: "may reach, between the data's frequencies", x: along, y, style: "reach" });
  }
  bandChart(add(part("accuracy"), "figure"), "Relative error (dB)", curves, 6, { ...bandAxis, limits: ends });
}

function showAll() {
  bandCharts = [];
  part("trends").replaceChildren();
  part("band").hidden = scale.values.length < 2 || !data.trends.length;
  if (!part("band").hidden) {
    // The grid must hold every figure before any of them knows its width.
    const figures = data.trends.map(() => add(part("trends"), "figure"));
    data.trends.forEach(({ title, curves, least }, n) => {
      bandChart(figures[n], title, curves.map((curve) => ({ ...curve, x: scale.values })), least);
    });
  }
  part("accuracy").replaceChildren();
  if (accuracy) showAccuracy();
  showFrequency();
}

async function start() {
  levelsOf = await unpackLevels(data.levels);
  slider.max = data.places.length - 1;
  slider.value = Math.floor(data.places.length / 2);
  slider.hidden = data.places.length < 2;
  const peakPhi = data.tiles.find((tile) => tile.key === "peak_phi_deg")?.texts[slider.value];
  surface.faceAcross((Number(peakPhi) * Math.PI) / 180);
  slider.addEventListener("input", showFrequency);
  for (const id of ["range", "span"]) part(id).addEventListener("change", showFrequency);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => surface.paint());
  showAll();
  if (data.array) await startArray(data.array);
  let width = document.body.clientWidth;
  new ResizeObserver(() => {
    if (width !== (width = document.body.clientWidth)) requestAnimationFrame(showAll);
  }).observe(document.body);
  document.body.dataset.ready = "yes";
}

start().catch((error) => {
  tell(`This browser cannot draw the report (${error.message}); open it in a newer one.`);
  throw error;
});
