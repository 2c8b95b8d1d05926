// Joins the slider and the typed frequency to the figures, the pattern and the charts.

const SAME_FREQUENCY = 5e-6; // As in constants.py: some files print only six digits.

const part = (id) => document.getElementById(id);
const slider = part("frequency");
const explorer = new Explorer("", data.choices);
const { scale, accuracy } = data;
const bandAxis = { title: scale.title, limits: limits([...scale.values, ...(data.band?.ends ?? []).map((end) => end / scale.hertz)], 0, 0), areWhole: !scale.hertz };
const gaps = (accuracy?.gaps ?? []).map(([low, high, error]) => [low / scale.hertz, high / scale.hertz, error]);
let rowsOf = null;
let band = null;
let bandCharts = [];
let typed = null; // The frequency in Hz, while it lies between the slider's stops.

function showTiles(index) {
  const stop = data.tileStop ?? index;
  const isElsewhere = typed !== null || stop !== index;
  part("tiles").replaceChildren();
  part("tiles").classList.toggle("stale", isElsewhere);
  part("tiles-place").textContent = isElsewhere ? `These figures are those at ${data.places[stop]}.` : "";
  for (const { key, name, unit, texts } of data.tiles) {
    const text = texts["tileStop" in data ? 0 : index];
    const tile = add(part("tiles"), "div", { class: key.startsWith("phase_centre") ? "wide" : "" });
    add(tile, "dt", {}, key.startsWith("phase_centre") ? `${name} x, y, z` : name);
    const value = add(tile, "dd");
    add(value, "span", { id: key }, text ?? "\u2013");
    if (text !== null) add(value, "small", {}, unit);
  }
}

/** The scene at a stop, or at a frequency near it, which borrows its mesh, its cuts and its polarisation. */
function sceneAt(index, between) {
  const [view, hertz] = [data.views[index], between ?? data.hertz[index]];
  if (!view) return null;
  const form = data.shared[view.form];
  const scene = {
    ...view,
    hertz,
    field: band ? band.fieldAt(hertz) : fieldOf(form, storedRow(form, rowsOf(view.numbers), 0), hertz),
    mesh: data.shared[view.mesh],
    cuts: view.cuts?.map((cut) => ({ ...peakCut(cut), width: cut.width })),
    cutsName: between === null ? "Through the peak" : `Through the peak of ${data.places[index]}`,
    words: [document.title, data.array?.subject.replace(/^In full: /, ""), part("place").textContent.replace(" ", "")].filter(Boolean),
  };
  return between === null ? scene : { ...scene, peak: null, scales: band.scalesAt(hertz, view.scales) };
}

function showFrequency(isDragged = false, remark = "") {
  const [index, between] = [slider.valueAsNumber, typed];
  const here = between === null ? scale.values[index] : between / scale.hertz;
  part("place").textContent = between === null ? data.places[index] : frequencyText(between);
  slider.setAttribute("aria-valuetext", part("place").textContent);
  showTiles(index);
  for (const chart of bandCharts) chart.mark(here);
  const gap = gaps.find(([low, high]) => here > low && here < high);
  tell(!data.views[index] ? "There is no pattern to show here; the reason is below."
    : gap ? `Between the data's frequencies near here, the error may reach ${written(gap[2], 0)} dB.` : "");
  answer(remark);
  explorer.show(() => sceneAt(index, between), isDragged);
}

function moveTo(index, isDragged = false) {
  [slider.value, typed, part("typed").value] = [index, null, ""];
  showFrequency(isDragged);
}

function takeTyped() {
  const text = part("typed").value;
  if (!text.trim()) return answer("");
  const [low, high] = band?.ends ?? [data.hertz[0], data.hertz.at(-1)];
  const meanings = frequenciesIn(text, scale.hertz);
  const wanted = meanings.find((hertz) => hertz >= low * (1 - SAME_FREQUENCY) && hertz <= high * (1 + SAME_FREQUENCY));
  const still = `The page still shows ${part("place").textContent}.`;
  if (!meanings.length) return answer(`That is not a frequency. Type a number and a unit, like ${data.places[data.start]}. ${still}`, true);
  if (wanted === undefined) {
    const held = low === high ? `holds only ${frequencyText(low)}` : `runs from ${frequencyText(low)} to ${frequencyText(high)}`;
    return answer(`${frequencyText(meanings[0])} is outside the band, which ${held}. ${still}`, true);
  }
  const hertz = Math.min(Math.max(wanted, low), high);
  const index = nearestIndex(data.hertz, hertz);
  const isStop = Math.abs(data.hertz[index] - hertz) <= (band ? 1e-12 : SAME_FREQUENCY) * hertz;
  [slider.value, typed] = [index, band && !isStop ? hertz : null];
  const remedy = data.isModel ? "The model is too large for a page; make a report at that frequency."
    : "A report on a model shows any frequency in its band.";
  showFrequency(false, band || isStop ? "" : `This page holds no data at ${frequencyText(hertz)}, so it shows the nearest: ${data.places[index]}. ${remedy}`);
}

function answer(message, isRefusal = false) {
  part("answer").textContent = message;
  part("typed").setAttribute("aria-invalid", isRefusal);
}

function tell(message) {
  part("alert").textContent = message;
  part("alert").hidden = !message;
}

/** A value under the name and the unit of its axis, whose title is like "Frequency (GHz)". */
function labelled(title, value) {
  const [, name, unit = ""] = /^(.*?)(?: \((.*)\))?$/.exec(title);
  return [name, `${value} ${unit}`.trim()];
}

function bandChart(figure, title, curves, least, x = bandAxis) {
  const y = { title, limits: limits(curves.flatMap((curve) => curve.y), least) };
  const [places, measured] = [curves[0].x, curves.filter((curve) => !curve.style)];
  const describe = (n) => {
    const parts = measured.map((curve) => {
      const own = nearestIndex(curve.x, places[n]);
      const [value, bound] = [curve.y[own], { lower: "at least ", upper: "at most " }[curve.bounds?.[own]] ?? ""];
      const where = Math.abs(curve.x[own] / places[n] - 1) > SAME_FREQUENCY ? ` at ${labelled(x.title, shortly(curve.x[own]))[1]}` : "";
      return `${curve.name} ${value === null ? "none" : bound + labelled(title, Number(value.toPrecision(4)))[1]}${where}`;
    });
    return `${scale.hertz ? frequencyText(places[n] * scale.hertz) : `Pattern ${places[n]}`}: ${parts.join("; ")}`;
  };
  const pick = (n) => moveTo(nearestIndex(scale.values, places[n]));
  bandCharts.push(lineChart(figure, { curves, x, y, gaps, height: 205, describe, pick }));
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

/** A chart of levels from charts.py: curves, or an image if it has a second axis. */
function storedChart(figure, chart) {
  const { x, y, names, scale: levels } = chart;
  const [values, count] = [rowsOf(chart.levels).row(0), x.values.length];
  const where = (axis, n) => labelled(axis.title, Number(axis.values[n].toPrecision(6))).join(" ");
  const level = (value) => (Number.isNaN(value) ? "outside the data"
    : (value < levels.lowest + 1e-3 ? "below " : "") + labelled(levels.title, written(value, y ? 1 : 2))[1]);
  if (y) {
    const describe = (across, up) => {
      const [column, row] = [nearestIndex(x.values, across), nearestIndex(y.values, up)];
      return [x.values[column], y.values[row], `${where(x, column)}, ${where(y, row)}: ${level(values[row * count + column])}`];
    };
    return imageChart(figure, { ...chart, values, describe, height: 380 });
  }
  const curves = names.map((name, n) => ({ name, x: x.values, y: Array.from(values.subarray(n * count, (n + 1) * count)) }));
  const [low, high] = levels.limits;
  return lineChart(figure, {
    title: chart.title,
    curves,
    height: 380,
    x: { title: x.title, limits: limits(x.values, 0, 0) },
    y: { title: levels.title, limits: [low, high + (high - low) / 25] },
    describe: (n) => `${where(x, n)}: ${curves.map((curve) => `${curve.name} ${level(curve.y[n])}`).join("; ")}`,
  });
}

function showCards() {
  part("cards").replaceChildren();
  const charts = data.cards.flatMap(({ heading, figures, hint }) => {
    const card = add(part("cards"), "section", { class: figures.length > 1 ? "card whole" : "card" });
    add(card, "h2", {}, heading);
    const row = add(card, "div", { class: "figures" });
    add(card, "p", { class: "remark" }, hint);
    return figures.map((chart) => [add(row, "figure"), chart]);
  });
  for (const [figure, chart] of charts) storedChart(figure, chart);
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
  showCards();
  showFrequency(false, part("answer").textContent);
}

async function start() {
  rowsOf = await unpack(data.numbers);
  band = data.band && new Band(data.band, rowsOf);
  slider.max = data.places.length - 1;
  slider.value = data.start;
  slider.hidden = data.places.length < 2;
  part("typed").hidden = !scale.hertz || !(data.places.length > 1 || band?.ends[1] > band?.ends[0]);
  part("typed").placeholder = `Type one, like ${data.places[data.start]}`;
  explorer.surface.faceAcross(data.views[data.start]?.peak?.phi ?? 0);
  slider.addEventListener("input", () => moveTo(slider.valueAsNumber, true));
  slider.addEventListener("change", () => explorer.catchUp());
  part("typed").addEventListener("change", takeTyped);
  showAll();
  const redrawArray = data.array && (await startArray(data.array));
  let width = document.body.clientWidth;
  new ResizeObserver(() => {
    if (width === (width = document.body.clientWidth)) return;
    requestAnimationFrame(() => {
      showAll();
      redrawArray?.();
    });
  }).observe(document.body);
  document.body.dataset.ready = "yes";
}

start().catch((error) => {
  tell(`This browser cannot draw the report (${error.message}); open it in a newer one.`);
  throw error;
});
