// Cuts through a field, and their tables. A cut's angles are in degrees.

const CUT_STEPS = [0.5, 0.25, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001];
const MAX_CUT_POINTS = 3600;

const planeCut = (phi) => ({
  title: `Plane of phi = ${shortly(phi)} deg`,
  label: `phi_${shortly(phi)}`,
  axis: "Theta (deg)",
  span: [-180, 180],
  direction: (angle) => [angle * DEGREE, phi * DEGREE],
  sample: (field, angles) => field.on(angles.map((angle) => angle * DEGREE), [phi * DEGREE]),
  snapped: (field, angle) => field.snapped(angle * DEGREE, phi * DEGREE)[0] / DEGREE,
  /** The angles within `reach` of the peak; none if the cut passes further from it. */
  around(peak, reach) {
    const [x, y, z] = unitVectors(peak.theta, peak.phi - phi * DEGREE)[0];
    return Math.abs(y) < reach * DEGREE && [-reach, reach].map((by) => Math.atan2(x, z) / DEGREE + by);
  },
});

const coneCut = (theta, span) => ({
  title: `Cone of theta = ${shortly(theta)} deg`,
  label: `theta_${shortly(theta)}`,
  axis: "Phi (deg)",
  span,
  direction: (angle) => [theta * DEGREE, angle * DEGREE],
  sample: (field, angles) => field.on([theta * DEGREE], angles.map((angle) => angle * DEGREE)),
  snapped: (field, angle) => field.snapped(theta * DEGREE, angle * DEGREE)[1] / DEGREE,
  around(peak, reach) {
    const half = reach / Math.sin(theta * DEGREE);
    return Math.abs(peak.theta / DEGREE - theta) < reach && half < 180 && [-half, half].map((by) => peak.phi / DEGREE + by);
  },
});

/** The great circle from the peak at a heading, or with none its cone, as in main_beam.py. */
function peakCut({ title, theta, phi, heading }) {
  const [outward, thetaHat, phiHat] = unitVectors(theta, phi);
  const tangent = thetaHat.map((part, c) => Math.cos(heading) * part + Math.sin(heading) * phiHat[c]);
  const direction = (angle) => (heading === null ? [theta, modulo(phi + angle * DEGREE, TURN)]
    : anglesOf(outward.map((part, c) => Math.cos(angle * DEGREE) * part + Math.sin(angle * DEGREE) * tangent[c])));
  return {
    title,
    label: title,
    axis: heading === null ? "Phi from the peak (deg)" : "From the peak (deg)",
    column: "from_peak_deg",
    span: [-180, 180],
    direction,
    sample(field, angles) {
      if (heading === null) return field.on([theta], angles.map((angle) => direction(angle)[1]));
      const values = new Float64Array(field.width * angles.length);
      angles.forEach((angle, n) => values.set(field.at(...direction(angle)), n * field.width));
      return values;
    },
    snapped: (_, angle) => angle,
    around: (_, reach) => [-reach, reach],
  };
}

/** Round angles along the part of a span that the data hold, and the field's values there. */
function sampledCut(cut, field, [first, last] = cut.span, isClosest = false) {
  const wanted = Math.max(field.detail / DEGREE / 8, (last - first) / MAX_CUT_POINTS);
  const step = CUT_STEPS.findLast((each) => each >= Math.min(wanted, (last - first) / 360) * (1 - 1e-9)) ?? CUT_STEPS[0];
  const [from, to] = [Math.ceil(first / step - 1e-9), Math.floor(last / step + 1e-9)];
  const angles = [...new Set(spaced(from * step, to * step, to - from + 1).map((angle) => Number(cut.snapped(field, angle).toFixed(7))))];
  const values = cut.sample(field, angles);
  const isHeld = (_, n) => values.subarray(n * field.width, (n + 1) * field.width).some((value, c) => c % 2 === 0 && !Number.isNaN(value));
  const [start, end] = [Math.max(angles.findIndex(isHeld), 0), angles.findLastIndex(isHeld) + 1];
  if (!isClosest && end > start && angles[end - 1] - angles[start] < (last - first) / 3) {
    // Data that fill little of the cut get finer steps.
    return sampledCut(cut, field, [Math.max(angles[start] - step, first), Math.min(angles[end - 1] + step, last)], true);
  }
  return { angles: angles.slice(start, end), values: values.subarray(start * field.width, end * field.width), count: angles.filter(isHeld).length };
}

/**
 * The whole cut as CSV that fieldfold reads back: the field itself, its gains, and what the chart shows.
 * It holds only numbers and our own titles, so nothing in it can be taken for a formula.
 */
function cutAsCsv(cut, scene, quantity, keys) {
  const { field, components, hertz, scales } = scene;
  const { form } = field;
  const { angles, values } = sampledCut(cut, field);
  const columns = new Map(); // From a title to a function of the place in `values`, the direction and the angle.
  if (hertz !== null) columns.set("frequency_hz", () => hertz);
  form.incidence?.forEach((angle, n) => columns.set(`incidence_${["theta", "phi"][n]}_deg`, () => angle));
  ["theta", "phi"].forEach((name, n) => columns.set(`${name}_deg`, (place) => Number((place[2 + n] / DEGREE).toFixed(9))));
  if (cut.column) columns.set(cut.column, (_, angle) => angle);
  const addParts = (name, value) => ["re", "im"].forEach((part, n) =>
    columns.set(`${name}_${part}`, (place) => value(place)[n].toPrecision(9)));
  const addShown = (shown, key) => {
    const part = key === "total" || shown.key === "axial_ratio" ? "" : `_${key}`;
    columns.set(`${shown.key}${part}_${shown.unit.toLowerCase()}`, (place) => written(Math.max(shown.value(key, ...place), -999), 4));
  };
  if (form.entries) {
    const isCircular = (key) => "rl".includes(key[0]);
    const entries = components.keys.filter((key) => isCircular(key) === isCircular(keys[0]));
    for (const key of form.hasPhase ? entries : []) addParts(`s_${key}`, (place) => components.value(key, ...place));
    for (const key of entries) addShown(new Quantity("rcs", scene, 0), key);
  } else {
    form.columns.forEach((name, c) => {
      const value = ([all, at]) => all.subarray(at + 2 * c, at + 2 * c + 2);
      if (!angles.some((_, n) => !Number.isNaN(values[n * field.width + 2 * c]))) return;
      if (form.hasPhase) addParts(name, value);
      else columns.set(name, (place) => Math.hypot(...value(place)).toPrecision(9));
    });
    for (const key of ["directivity", "gain", "realised_gain"]) {
      if (key in scales && components.keys.includes("total")) addShown(new Quantity(key, scene, 0), "total");
    }
  }
  for (const key of keys) addShown(quantity, key);
  const isClosed = angles.at(-1) - angles[0] >= 360;
  const rows = angles.slice(0, angles.length - isClosed).flatMap((angle, n) => {
    const place = [values, n * field.width, ...cut.direction(angle)];
    if (components.keys.every((key) => Number.isNaN(components.power(key, ...place)))) return [];
    return [[...columns.values()].map((column) => column(place, angle) ?? NaN).join(",")];
  });
  return `${[[...columns.keys()].join(","), ...rows].join("\r\n")}\r\n`;
}

function save(text, words) {
  const link = document.createElement("a");
  link.download = `${words.map((word) => word.replace(/[^\p{L}\p{N}.-]+/gu, "_").slice(0, 60)).join("_").replace(/^[._-]+/, "")}.csv`;
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
