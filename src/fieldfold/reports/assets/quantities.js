// From the channels of a field to what is shown: a polarisation, and a level, a phase or an axial ratio.

const QUANTITIES = {
  directivity: { name: "Directivity", unit: "dBi" },
  gain: { name: "Gain", unit: "dBi" },
  realised_gain: { name: "Realised gain", unit: "dBi" },
  rcs: { name: "RCS", unit: "dBsm" },
  relative: { name: "Relative level", unit: "dB" },
  field: { name: "Far field rE", unit: "dBV" },
  axial_ratio: { name: "Axial ratio", unit: "dB" },
  phase: { name: "Phase", unit: "deg" },
};
const COMPONENT_NAMES = {
  total: "total", co: "co-polar", cross: "cross-polar", theta: "E theta", phi: "E phi",
  x: "Ludwig-3 x", y: "Ludwig-3 y", rhcp: "RHCP", lhcp: "LHCP", measured: "measured polarisation",
};
const PAIRS = [["co", "cross"], ["theta", "phi"], ["x", "y"], ["rhcp", "lhcp"]];
const MAX_AXIAL_RATIO = 100; // In dB. That of a linear wave is infinite.
const NO_PHASE = 1e-14; // Of the peak's power. A weaker value is zero but for rounding.

const decibels = (power) => 10 * Math.log10(Math.max(power, 1e-300));
const written = (value, digits) => (Number.isFinite(value) ? value.toFixed(digits).replace(/^-(?=[0.]*$)/, "") : null);
const shortly = (value) => String(Number(value.toFixed(6)));
const capitalised = (words) => words[0].toUpperCase() + words.slice(1);

// A pair of components is [re, im, re, im]. These follow polarisation.py and bases.py.
function turned([a, b, c, d], angle) {
  const [cos, sin] = phasor(angle);
  return [a * cos - c * sin, b * cos - d * sin, a * sin + c * cos, b * sin + d * cos];
}

const hands = ([a, b, c, d]) => [a - d, b + c, a + d, b - c].map((part) => part * Math.SQRT1_2);

/** Ludwig-3 about the direction `to`: the field is carried there along a great circle. */
function carried(pair, theta, phi, to) {
  const [[axis, ...ends], [outward, thetaHat, phiHat]] = [unitVectors(to.theta, to.phi), unitVectors(theta, phi)];
  return ends.flatMap((end) => {
    const tip = dot(outward, end) / Math.max(1 + dot(outward, axis), 1e-12);
    const [first, second] = [thetaHat, phiHat].map((hat) => dot(hat, end) - tip * dot(hat, axis));
    return [first * pair[0] + second * pair[2], first * pair[1] + second * pair[3]];
  });
}

function coAndCross(pair, theta, phi, polarisation) {
  const { basis, angle, backward } = polarisation;
  if ("theta" in polarisation) return turned(carried(pair, theta, phi, polarisation), -angle);
  if (basis !== "theta-phi") pair = turned(pair, backward ? Math.PI - phi : phi);
  if (basis === "circular") pair = hands(pair);
  else if (basis === "ludwig3" && backward) pair = [pair[0], pair[1], -pair[2], -pair[3]];
  return angle === Math.PI / 2 ? [pair[2], pair[3], pair[0], pair[1]] : turned(pair, -angle);
}

/** The polarisations of one field. `values` are those of `Field.on`, and `at` is where a direction's begin. */
class Components {
  constructor(form, polarisation) {
    Object.assign(this, { form, polarisation });
    this.keys = form.components.filter((key) => polarisation || !PAIRS[0].includes(key));
    this.isVector = this.keys.includes("rhcp");
  }

  name(key) {
    const place = PAIRS[0].indexOf(key);
    return this.form.entries?.[key].label ?? COMPONENT_NAMES[key] + (place < 0 ? "" : ` (${this.polarisation.names[place]})`);
  }

  /** The one that is chosen, and those that a cut shows beside it. */
  companions(key) {
    const isKin = (other) => (this.form.entries ? other[1] === key[1]
      : (PAIRS.find((pair) => pair.includes(key)) ?? PAIRS[this.keys.includes("co") ? 0 : 1]).includes(other));
    return [key, ...this.keys.filter((other) => other !== key && isKin(other))];
  }

  /** The complex value of any but the total. */
  value(key, values, at, theta, phi) {
    if (this.form.entries) {
      return this.form.entries[key].weights.reduce((sum, [re, im], c) => {
        const [a, b] = re || im ? times([re, im], [values[at + 2 * c], values[at + 2 * c + 1]]) : [0, 0];
        return [sum[0] + a, sum[1] + b];
      }, [0, 0]);
    }
    let pair = [values[at], values[at + 1], values[at + 2], values[at + 3]];
    if (key === "co" || key === "cross") pair = coAndCross(pair, theta, phi, this.polarisation);
    else if (key === "x" || key === "y") pair = turned(pair, phi);
    else if (key === "rhcp" || key === "lhcp") pair = hands(turned(pair, phi));
    return key === "cross" || key === "phi" || key === "y" || key === "lhcp" ? [pair[2], pair[3]] : [pair[0], pair[1]];
  }

  power(key, values, at, theta, phi) {
    if (key !== "total") {
      const [re, im] = this.value(key, values, at, theta, phi);
      return re * re + im * im;
    }
    let sum = 0;
    for (let n = at; n < at + 2 * this.form.columns.length; n++) sum += values[n] * values[n];
    return sum;
  }

  /** The semi-major and the semi-minor axis of the polarisation ellipse. */
  ellipse(values, at) {
    const [a, b, c, d] = hands(values.subarray(at, at + 4));
    const [right, left] = [Math.hypot(a, b), Math.hypot(c, d)];
    return [(right + left) * Math.SQRT1_2, Math.abs(right - left) * Math.SQRT1_2];
  }
}

/** The highest power of a polarisation, from the best node of a mesh and a climb from there. */
function findPeak(field, components, key, { theta, phi }) {
  const best = (thetas, phis) => {
    const values = field.on(thetas, phis);
    let found = { power: 0 };
    thetas.forEach((t, i) => phis.forEach((p, j) => {
      const power = components.power(key, values, (i * phis.length + j) * field.width, t, p);
      if (power > found.power * (1 + 1e-12)) found = { theta: t, phi: p, power };
    }));
    return found;
  };
  const { isSampled } = field.form;
  let peak = isSampled ? best(field.form.theta, field.form.phi) : best(theta, phi);
  for (let step = 4 * DEGREE, moves = 0; peak.power && !isSampled && step > field.detail / 500 && moves < 200; moves++) {
    const across = step / Math.max(Math.abs(Math.sin(peak.theta)), 2 * step);
    const found = best([0, -step, step].map((by) => peak.theta + by), [0, -across, across].map((by) => peak.phi + by));
    if (found.power > peak.power * (1 + 1e-9)) peak = found;
    else step /= 2;
  }
  if (peak.power) [peak.theta, peak.phi] = ordinary(peak.theta, peak.phi);
  return peak;
}

/** One quantity of a scene, with the limits of its axis. */
class Quantity {
  constructor(key, { components, scales, peak, error = 0 }, range) {
    Object.assign(this, QUANTITIES[key], { key, components, peak, range });
    this.title = `${this.name} (${this.unit})`;
    this.isLevel = key !== "phase" && key !== "axial_ratio";
    this.isCyclic = key === "phase";
    this.offset = scales[key] ?? -decibels(peak.power);
    this.errorPower = error * error;
    const top = decibels(peak.power) + this.offset;
    this.limits = this.isLevel ? [top - range, top] : this.isCyclic ? [-180, 180] : [0, Math.min(range, 40)];
    this.floor = this.isLevel && error ? decibels(this.errorPower) + this.offset : NaN;
  }

  /** The quantities that a scene has. */
  static keysOf({ components, scales }) {
    const has = { relative: true, axial_ratio: components.isVector, phase: components.form.hasPhase };
    return Object.keys(QUANTITIES).filter((key) => has[key] || key in scales);
  }

  value(key, ...place) {
    if (this.isLevel) return decibels(this.components.power(key, ...place)) + this.offset;
    if (this.isCyclic) {
      const [re, im] = this.components.value(key, ...place);
      return re * re + im * im > NO_PHASE * this.peak.power ? Math.atan2(im, re) / DEGREE : NaN;
    }
    const [major, minor] = this.components.ellipse(...place);
    return major ** 2 > NO_PHASE * this.peak.power ? Math.min(2 * decibels(major / minor), MAX_AXIAL_RATIO) : NaN;
  }

  nameOf(key) {
    return this.key === "axial_ratio" ? "axial ratio" : this.components.name(key);
  }

  /** The values of some polarisations in one direction, in words. */
  describe(keys, field, theta, phi) {
    const place = [field.at(theta, phi), 0, theta, phi];
    const parts = keys.map((key) => {
      const [value, power] = [this.value(key, ...place), this.components.power(key, ...place)];
      if (Number.isNaN(power)) return `${this.nameOf(key)} outside the data`;
      if (power <= NO_PHASE * this.peak.power) return `${this.nameOf(key)} ${this.key === "axial_ratio" ? "none" : "no field"}`;
      const isRatio = this.key === "axial_ratio";
      const isInError = (isRatio ? this.components.ellipse(...place)[1] ** 2 : power) < this.errorPower;
      const number = isRatio && value === MAX_AXIAL_RATIO ? `over ${value}` : written(value, 2);
      return `${this.nameOf(key)} ${number} ${this.unit}${isInError ? " (within the error)" : ""}`;
    });
    const degrees = (angle) => Number((angle / DEGREE).toFixed(3));
    return `Theta ${degrees(theta)}\u00b0, phi ${degrees(phi)}\u00b0: ${parts.join("; ")}`;
  }
}
