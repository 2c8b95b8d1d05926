// A field at one frequency in any direction, from the forms that field_forms.py describes.
// Angles are in radians, and theta may run through a pole, as the unit vectors then do.

const [TURN, DEGREE] = [2 * Math.PI, Math.PI / 180];
const WAVENUMBER_PER_HERTZ = TURN / 299792458;
const EDGE = 1e-5; // Angles this close to the data lie in it, as in coverage.py.

const modulo = (value, period) => ((value % period) + period) % period;
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];
const over = ([a, b], [c, d]) => times([a, b], [c, -d]).map((part) => part / (c * c + d * d));
const phasor = (angle) => [Math.cos(angle), Math.sin(angle)];
const spaced = (first, last, count) =>
  Array.from({ length: count }, (_, n) => first + ((last - first) * n) / Math.max(count - 1, 1));
const nearestIndex = (values, wanted) =>
  values.reduce((best, value, n) => (Math.abs(value - wanted) < Math.abs(values[best] - wanted) ? n : best), 0);

/** The unit vectors outwards, along theta and along phi. */
function unitVectors(theta, phi) {
  const [[ct, st], [cp, sp]] = [phasor(theta), phasor(phi)];
  return [[st * cp, st * sp, ct], [ct * cp, ct * sp, -st], [-sp, cp, 0]];
}

function anglesOf([x, y, z]) {
  const across = Math.hypot(x, y);
  return across <= 1e-12 * Math.abs(z) ? [z > 0 ? 0 : Math.PI, 0] : [Math.atan2(across, z), modulo(Math.atan2(y, x), TURN)];
}

/** Theta from 0 to pi with its phi, and whether the direction was given past a pole. */
function ordinary(theta, phi) {
  const signed = Math.abs(theta) <= Math.PI + 1e-12 ? theta : theta - TURN * Math.round(theta / TURN);
  return [Math.abs(signed), modulo(phi + Math.PI * (signed < 0), TURN), signed < 0];
}

/** Pairs of an index and a weight, of the polynomial through the nodes nearest `x`, as in stencils.py. */
function stencil(nodes, x, size, snap) {
  let [above, end] = [0, nodes.length];
  while (above < end) {
    const middle = (above + end) >> 1;
    if (nodes[middle] < x) above = middle + 1;
    else end = middle;
  }
  const nearest = above === nodes.length || (above && x - nodes[above - 1] < nodes[above] - x) ? above - 1 : above;
  if (size === 1 || Math.abs(x - nodes[nearest]) <= snap) return [[nearest, 1]];
  for (let count = Math.min(size, nodes.length); ; count--) {
    const first = Math.min(Math.max(above - (count >> 1), 0), nodes.length - count);
    const terms = [];
    for (let j = first; j < first + count; j++) {
      let weight = 1;
      for (let k = first; k < first + count; k++) if (k !== j) weight *= (x - nodes[k]) / (nodes[j] - nodes[k]);
      terms.push([j, weight]);
    }
    if (count <= 2 || terms.reduce((sum, [, weight]) => sum + Math.abs(weight), 0) <= 2.5) return terms;
  }
}

/** Subclasses give `unmasked(thetas, phis)`, and `detail`: about half the shortest period. */
class Field {
  constructor(form) {
    this.form = form;
    this.width = 2 * form.columns.length;
    this.gaps = form.gaps.map((gaps) => ({ ...gaps, holes: new Set(gaps.holes) }));
  }

  /** The real and imaginary part of each channel in each direction, with phi running fastest. */
  on(thetas, phis) {
    const values = this.unmasked(thetas, phis);
    const span = this.width / this.gaps.length;
    this.gaps.forEach((gaps, part) => {
      if (!(this.form.hasGround || gaps.theta.length || gaps.phi.length || gaps.holes.size)) return;
      thetas.forEach((theta, i) => phis.forEach((phi, j) => {
        const start = (i * phis.length + j) * this.width + part * span;
        if (this.misses(gaps, ...ordinary(theta, phi))) values.fill(NaN, start, start + span);
      }));
    });
    return values;
  }

  at(theta, phi) {
    return this.on([theta], [phi]);
  }

  misses(gaps, theta, phi) {
    const cell = (angle) => Math.floor(angle / (5 * DEGREE) + 1e-6);
    const isInPhiGap = ([low, high]) => modulo(phi - low, TURN) > EDGE && modulo(phi - low, TURN) < high - low - EDGE;
    return (this.form.hasGround && Math.cos(theta) < -1e-6)
      || gaps.theta.some(([low, high]) => theta > low + EDGE && theta < high - EDGE)
      || (Math.sin(theta) > 1e-9 && gaps.phi.some(isInPhiGap))
      || gaps.holes.has(72 * Math.min(cell(theta), 35) + (cell(phi) % 72));
  }

  /** The least span of phi, in degrees, that holds the data. */
  get azimuths() {
    const [widest] = this.gaps.length > 1 ? [] : [...this.gaps[0].phi].sort((a, b) => b[1] - b[0] - (a[1] - a[0]));
    if (!widest) return [0, 360];
    const ends = [widest[1] - TURN, widest[0]].map((angle) => Number((angle / DEGREE).toFixed(3)));
    return ends.map((end) => end + 360 * (ends[0] < -180));
  }

  /** The nearest direction in which the field may be shown. */
  snapped(theta, phi) {
    return [theta, phi];
  }
}

const recurrences = new Map();

/** For each order m from 1, the factors of the recurrence for normalised Legendre functions. */
function recurrenceOf(degree, order) {
  const key = `${degree} ${order}`;
  if (!recurrences.has(key)) {
    recurrences.set(key, Array.from({ length: Math.max(order, 1) + 1 }, (_, m) =>
      Float64Array.from({ length: degree + 2 }, (_, n) => (n > m ? Math.sqrt((4 * n * n - 1) / (n * n - m * m)) : Infinity))));
  }
  return recurrences.get(key);
}

/** The far field, which is the sum of a M + b N over the spherical waves, as in the manual. */
class WaveField extends Field {
  constructor(form, coefficients, hertz) {
    super(form);
    const { degree, order, basis = 0, radius } = form;
    this.count = coefficients.length / 4;
    // The real and the imaginary parts of a (TE) and b (TM).
    [this.ar, this.br, this.ai, this.bi] = [0, 1, 2, 3].map((n) => coefficients.subarray(n * this.count, (n + 1) * this.count));
    this.offsets = new Map(); // The wave (n, m) is at offsets.get(m) + n.
    for (let m = -order, start = 0; m <= order; m++) {
      this.offsets.set(m, start - Math.max(1, Math.abs(m)));
      start += degree + 1 - Math.max(1, Math.abs(m));
    }
    this.wavenumber = WAVENUMBER_PER_HERTZ * hertz;
    this.hasOrigin = form.origin.some(Boolean);
    this.detail = Math.PI / degree;
    if (basis & 1) this.unmirror();
    if (basis & 2) this.unmixHands();
    if (radius) this.moveToInfinity(this.wavenumber * radius);
    this.power = coefficients.reduce((sum, value) => sum + value * value, 0);
    for (let n = 1; n <= degree; n++) this.scaleDegree(n, ...Array(2).fill([1 / Math.sqrt(n * (n + 1)), 0]));
  }

  unmirror() {
    for (const part of [this.ar, this.ai, this.br, this.bi]) {
      for (let m = 1; m <= this.form.order; m++) {
        for (let n = m; n <= this.form.degree; n++) {
          const [up, down] = [this.offsets.get(m) + n, this.offsets.get(-m) + n];
          [part[up], part[down]] = [(part[up] + part[down]) * Math.SQRT1_2, (part[up] - part[down]) * Math.SQRT1_2];
        }
      }
    }
  }

  unmixHands() {
    const { ar, ai, br, bi } = this;
    for (let i = 0; i < this.count; i++) {
      [ar[i], ai[i], br[i], bi[i]] = [ar[i] + bi[i], ai[i] - br[i], -ai[i] - br[i], ar[i] - bi[i]].map((v) => v * Math.SQRT1_2);
    }
  }

  /** Divides by the radial factors of radial.py. A wave whose factor is huge has no far field. */
  moveToInfinity(kr) {
    let [below, current, isLost] = [[1, 0], [1, 0], false];
    const step = (factor) => [below[0] + (factor * current[1]) / kr, below[1] - (factor * current[0]) / kr];
    for (let n = 1; n <= this.form.degree; n++) {
      [below, current] = [current, step(2 * n - 1)];
      isLost ||= Math.hypot(...current) > 1e140;
      this.scaleDegree(n, ...[current, step(n)].map((factor) => (isLost ? [0, 0] : over([1, 0], factor))));
    }
  }

  scaleDegree(n, te, tm) {
    const { ar, ai, br, bi } = this;
    for (let m = -Math.min(n, this.form.order); m <= Math.min(n, this.form.order); m++) {
      const i = this.offsets.get(m) + n;
      [ar[i], ai[i]] = times([ar[i], ai[i]], te);
      [br[i], bi[i]] = times([br[i], bi[i]], tm);
    }
  }

  /** The Fourier coefficients in phi of E_theta and E_phi on one ring, from m = -order on. */
  ring(theta) {
    const { ar, ai, br, bi, form: { degree, order } } = this;
    const [[cos, sin], factors] = [phasor(theta), recurrenceOf(degree, order)];
    const result = new Float64Array(4 * (2 * order + 1));
    // With P the normalised Legendre function: pi = m P / sin(theta), and tau = dP / d(theta).
    const [pi, tau] = [new Float64Array(degree + 1), new Float64Array(degree + 1)];
    const sum = (m, piSign, tauSign) => {
      const offset = this.offsets.get(m);
      let [thetaRe, thetaIm, phiRe, phiIm] = [0, 0, 0, 0];
      for (let n = Math.max(1, Math.abs(m)); n <= degree; n++) {
        const p = piSign * pi[n];
        const t = tauSign * tau[n];
        const i = offset + n;
        thetaRe += br[i] * t - ai[i] * p;
        thetaIm += bi[i] * t + ar[i] * p;
        phiRe -= ar[i] * t + bi[i] * p;
        phiIm += br[i] * p - ai[i] * t;
      }
      result.set([thetaRe, thetaIm, phiRe, phiIm], 4 * (m + order));
    };
    for (let m = 1, first = -Math.sqrt(3 / (8 * Math.PI)); m < factors.length; m++) {
      const factor = factors[m];
      for (let n = m, below = 0, current = first; n <= degree; n++) {
        const lower = below / factor[n];
        pi[n] = m * current;
        tau[n] = n * cos * current - (2 * n + 1) * lower;
        below = current;
        current = factor[n + 1] * (cos * current - lower);
      }
      const sign = m % 2 ? -1 : 1;
      if (m <= order) {
        sum(m, 1, 1);
        sum(-m, -sign, sign);
      }
      if (m === 1) {
        for (let n = 1; n <= degree; n++) tau[n] = Math.sqrt(n * (n + 1)) * sin * pi[n];
        sum(0, 0, 1);
      }
      first *= -sin * Math.sqrt((2 * m + 3) / (2 * m + 2));
    }
    return result;
  }

  unmasked(thetas, phis) {
    const { order, origin } = this.form;
    const values = new Float64Array(4 * thetas.length * phis.length);
    const turns = phis.map((phi) => [Math.cos, Math.sin].map((wave) =>
      new Float64Array(2 * order + 1).map((_, row) => wave((row - order) * phi))));
    thetas.forEach((theta, i) => {
      const ring = this.ring(theta);
      turns.forEach(([cos, sin], j) => {
        const [c, s] = this.hasOrigin ? phasor(this.wavenumber * dot(unitVectors(theta, phis[j])[0], origin)) : [1, 0];
        for (let part = 0; part < 4; part += 2) {
          let re = 0;
          let im = 0;
          for (let row = 0; row <= 2 * order; row++) {
            re += ring[4 * row + part] * cos[row] - ring[4 * row + part + 1] * sin[row];
            im += ring[4 * row + part] * sin[row] + ring[4 * row + part + 1] * cos[row];
          }
          values[4 * (i * phis.length + j) + part] = re * c - im * s;
          values[4 * (i * phis.length + j) + part + 1] = re * s + im * c;
        }
      });
    });
    return values;
  }
}

/** The middle one of the steps between ascending nodes. */
function usualStep(nodes) {
  const steps = nodes.slice(1).map((node, n) => node - nodes[n]).sort((a, b) => a - b);
  return steps[steps.length >> 1] ?? Infinity;
}

/** Samples in theta and phi, interpolated as in level_grid.py. They are complex, or squared levels. */
class GridField extends Field {
  constructor(form, samples) {
    super(form);
    const { theta, phi, opposite } = form;
    Object.assign(this, { samples, planes: samples.length / (theta.length * phi.length) });
    const own = theta.map((angle, row) => ({ angle, row, isPast: false }));
    const mirrored = (pole) => (opposite ? own : []).filter(({ angle }) => Math.abs(angle - pole) > EDGE)
      .map(({ angle, row }) => ({ angle: 2 * pole - angle, row, isPast: true })).reverse();
    this.rings = [...mirrored(0), ...own, ...mirrored(Math.PI)];
    this.ringAngles = this.rings.map(({ angle }) => angle);
    this.turns = [-TURN, 0, TURN].flatMap((turn) => phi.map((angle) => angle + turn));
    this.detail = 1.5 * Math.min(usualStep(theta), usualStep(phi), 5 * DEGREE);
  }

  snapped(theta, phi) {
    if (!this.form.isSampled) return [theta, phi];
    const nearest = (nodes, angle) => nodes[stencil(nodes, angle, 1)[0][0]];
    const [own, azimuth, isPast] = ordinary(theta, phi);
    return [(isPast ? -1 : 1) * nearest(this.form.theta, own), phi + nearest(this.turns, azimuth) - azimuth];
  }

  unmasked(thetas, phis) {
    const [fine, coarse] = [this.form.stencil, 2].map((size) => this.interpolator(phis, size));
    const values = new Float64Array(this.width * thetas.length * phis.length);
    thetas.forEach((theta, i) => {
      let sums = fine(theta);
      // Near missing values, the nearest nodes alone may still do.
      if (this.form.stencil > 2 && sums.some(Number.isNaN)) {
        const nearest = coarse(theta);
        sums = sums.map((sum, n) => (Number.isNaN(sum) ? nearest[n] : sum));
      }
      for (let j = 0; j < phis.length; j++) this.store(values, (i * phis.length + j) * this.width, sums, j * this.planes);
    });
    return values;
  }

  store(values, to, sums, from) {
    const channels = this.width / 2;
    for (let c = 0; c < channels; c++) {
      values[to + 2 * c] = this.form.isSquared ? Math.sqrt(Math.max(sums[from + c], 0)) : sums[from + c];
      values[to + 2 * c + 1] = this.form.isSquared ? 0 : sums[from + channels + c];
    }
    if (this.form.isSquared && this.planes > channels) {
      // The last two planes hold conj(E_theta) E_phi, which gives the phase between the two.
      values.set(times([values[to + 2], 0], phasor(Math.atan2(sums[from + 3], sums[from + 2]))), to + 2);
    }
  }

  /** A function from theta to every plane at each of the `phis`. It keeps the rings that it makes. */
  interpolator(phis, size) {
    const { samples, planes, form: { theta, phi, opposite, parity } } = this;
    const [sides, made] = [[], new Map()];
    const ringAt = (index, side) => {
      const key = 2 * index + side;
      if (made.has(key)) return made.get(key);
      const { row, isPast } = this.rings[index];
      const [ring, sign] = [new Float64Array(planes * phis.length), isPast === Boolean(side) ? 1 : parity];
      sides[side] ??= phis.map((angle) => stencil(this.turns, modulo(angle + Math.PI * side, TURN), size, EDGE));
      sides[side].forEach((terms, j) => {
        for (const [turn, weight] of terms) {
          const cell = row * phi.length + (isPast ? opposite[turn % phi.length] : turn % phi.length);
          for (let p = 0; p < planes; p++) ring[j * planes + p] += sign * weight * samples[p * theta.length * phi.length + cell];
        }
      });
      made.set(key, ring);
      return ring;
    };
    return (angle) => {
      const [own, , isPast] = ordinary(angle, 0);
      const sums = new Float64Array(planes * phis.length);
      for (const [index, weight] of stencil(this.ringAngles, own, size, EDGE)) {
        const ring = ringAt(index, Number(isPast));
        for (let n = 0; n < sums.length; n++) sums[n] += weight * ring[n];
      }
      return sums;
    };
  }
}

/** Ludwig-3 samples on a grid in u and v. */
class UvField extends Field {
  constructor(form, samples) {
    super(form);
    Object.assign(this, { samples, detail: 1.5 * Math.min(usualStep(form.u), usualStep(form.v)) });
  }

  unmasked(thetas, phis) {
    const { samples, form: { u, v, stencil: size } } = this;
    const values = new Float64Array(4 * thetas.length * phis.length).fill(NaN);
    const isWithin = (nodes, x) => x > nodes[0] - 1e-8 && x < nodes.at(-1) + 1e-8;
    thetas.forEach((theta, i) => phis.forEach((phi, j) => {
      const [x, y, z] = unitVectors(theta, phi)[0];
      if (!(z > 0 && isWithin(u, x) && isWithin(v, y))) return;
      const [sums, columns] = [[0, 0, 0, 0], stencil(v, y, size, 0)];
      for (const [row, first] of stencil(u, x, size, 0)) {
        for (const [column, second] of columns) {
          for (let p = 0; p < 4; p++) sums[p] += first * second * samples[(p * u.length + row) * v.length + column];
        }
      }
      const [[xRe, yRe, xIm, yIm], [c, s]] = [sums, phasor(phi)];
      values.set([xRe * c + yRe * s, xIm * c + yIm * s, yRe * c - xRe * s, yIm * c - xIm * s], 4 * (i * phis.length + j));
    }));
    return values;
  }
}

const fieldOf = (form, numbers, hertz) => new { waves: WaveField, grid: GridField, uv: UvField }[form.kind](form, numbers, hertz);

/** Squares are stored as their roots, with their signs. */
const storedRow = (form, rows, index) => (form.isSquared ? rows.row(index).map((root) => root * Math.abs(root)) : rows.row(index));
