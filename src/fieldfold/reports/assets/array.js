// Picks a port or steers a beam. beam_former.py describes the series that this adds up.

const DEGREE = Math.PI / 180;

class BeamFormer {
  /** `bytes` holds a block of integers for each port, and then one for any S-parameters. */
  constructor(array, bytes) {
    Object.assign(this, array);
    this.terms = this.degree + 1;
    this.orders = 2 * this.degree + 1;
    this.size = 4 * this.orders * this.terms;
    const count = this.names.length;
    const block = (start, length) => {
      const values = new Int16Array(length);
      for (let i = 0; i < length; i++) {
        const folded = bytes[2 * start + i] | (bytes[2 * start + length + i] << 8);
        values[i] = (folded >> 1) ^ -(folded & 1);
      }
      return values;
    };
    const length = this.size * this.places.length;
    this.ports = this.names.map((_, n) => block(n * length, length));
    this.s = this.hasS ? block(count * length, 2 * count * count * this.places.length) : null;
  }

  /** The taper times exp(-jk r . x), as pairs of a real and an imaginary part. */
  steered(taper, index, theta, phi) {
    const direction = [Math.sin(theta) * Math.cos(phi), Math.sin(theta) * Math.sin(phi), Math.cos(theta)];
    return taper.map(([re, im], n) => {
      const phase = -this.wavenumbers[index] * dot(direction, this.positions[n]);
      return [re * Math.cos(phase) - im * Math.sin(phase), re * Math.sin(phase) + im * Math.cos(phase)];
    });
  }

  /** The series of the sum of weight times pattern. */
  combined(weights, index) {
    const sum = new Float64Array(this.size);
    weights.forEach((weight, n) => {
      const [re, im] = weight.map((value) => value * this.steps[n][index]);
      const own = this.ports[n].subarray(index * this.size);
      for (let i = 0; (re || im) && i < this.size; i += 2) {
        sum[i] += re * own[i] - im * own[i + 1];
        sum[i + 1] += re * own[i + 1] + im * own[i];
      }
    });
    return sum;
  }

  /** |E|^2 of a series at every theta and phi, with phi running fastest. */
  power(series, thetas, phis) {
    const { degree, orders, terms } = this;
    const [cosines, sines] = [Math.cos, Math.sin].map((turn) =>
      phis.map((phi) => Float64Array.from({ length: orders }, (_, row) => turn((row - degree) * phi))));
    const result = new Float64Array(thetas.length * phis.length);
    const [real, imaginary] = [new Float64Array(orders), new Float64Array(orders)];
    thetas.forEach((theta, i) => {
      const byParity = [Math.sin, Math.cos].map((turn) => Float64Array.from({ length: terms }, (_, k) => turn(k * theta)));
      for (const component of [0, 1]) {
        for (let row = 0; row < orders; row++) {
          const [factors, start] = [byParity[(row + degree) % 2], 2 * terms * (component * orders + row)];
          let [re, im] = [0, 0];
          for (let k = 0; k < terms; k++) {
            re += factors[k] * series[start + 2 * k];
            im += factors[k] * series[start + 2 * k + 1];
          }
          [real[row], imaginary[row]] = [re, im];
        }
        for (let j = 0; j < phis.length; j++) {
          const [cos, sin] = [cosines[j], sines[j]];
          let [re, im] = [0, 0];
          for (let row = 0; row < orders; row++) {
            re += real[row] * cos[row] - imaginary[row] * sin[row];
            im += real[row] * sin[row] + imaginary[row] * cos[row];
          }
          result[i * phis.length + j] += re * re + im * im;
        }
      }
    });
    return result;
  }

  /** The waves into the ports: each weight times the root of its pattern's incident power. */
  waves(weights, index) {
    return weights.map((weight, n) => weight.map((value) => value * Math.sqrt(this.incident?.[index][n] ?? 1)));
  }

  /** |S a| / |a| at each port; NaN where it is not driven. */
  activeReflection(weights, index) {
    const [waves, count, [step]] = [this.waves(weights, index), this.names.length, this.steps.at(-1)];
    return waves.map((own, row) => {
      const s = this.s.subarray(2 * count * (index * count + row));
      let [re, im] = [0, 0];
      waves.forEach(([a, b], n) => {
        re += s[2 * n] * a - s[2 * n + 1] * b;
        im += s[2 * n] * b + s[2 * n + 1] * a;
      });
      return Math.hypot(...own) ? (step * Math.hypot(re, im)) / Math.hypot(...own) : NaN;
    });
  }

  /** Whether the data covered the nearest direction of the grid. */
  covers(theta, phi) {
    const step = this.phi[1];
    const [row, count] = [Math.round(Math.abs(theta) / step), this.phi.length];
    const column = ((Math.round((phi + (theta < 0) * Math.PI) / step) % count) + count) % count;
    return row < this.theta.length && !this.isMissing.has(row * count + column);
  }
}

async function startArray(array) {
  const part = (name) => document.getElementById(`array-${name}`);
  const former = new BeamFormer(array, await inflate(array.series));
  former.isMissing = new Set(array.missing);
  const solid = new Surface(part("surface"));
  const decibels = (power) => 10 * Math.log10(power);
  const written = (value, digits) => (Number.isFinite(value) ? value.toFixed(digits).replace(/^-(?=[0.]*$)/, "") : null);
  const { rank, points, axes } = array.layout;
  const feeds = Math.max(...rank) + 1;

  add(part("choice"), "option", { value: "beam" }, "Beam of all ports");
  for (let feed = 0; feeds > 1 && feed < feeds; feed++) {
    const first = array.names[rank.indexOf(feed)];
    add(part("choice"), "option", { value: `feed ${feed}` }, `Beam of the ports like ${first}`);
  }
  array.names.forEach((name, n) => add(part("choice"), "option", { value: n }, `Port ${name}`));
  array.places.forEach((place, n) => add(part("frequency"), "option", { value: n }, place));
  part("choice").value = array.port ?? "beam";
  part("frequency").value = Math.floor(array.places.length / 2);
  const [startTheta, startPhi] = array.steer;
  part("theta").max = Math.round(array.theta.at(-1) / DEGREE);
  part("theta").value = Math.abs(startTheta);
  part("phi").value = (((startPhi + 180 * (startTheta < 0)) % 360) + 360) % 360;
  solid.faceAcross(part("phi").valueAsNumber * DEGREE);

  function showLayout(weights, reflections) {
    const figure = part("layout");
    const [svg, width] = startFigure(figure, `Ports in the ${axes} plane`, [], 250, "The ports and their weights");
    add(figure.firstChild, "span", { class: "plain" }, "The hand shows the phase. Click a port to pick it.");
    const [across, up] = [0, 1].map((axis) => limits(points.map((point) => point[axis]), 0, 0));
    const unit = Math.min((width - 50) / (across[1] - across[0]), 200 / (up[1] - up[0]));
    const radius = Math.min(14, Math.max(4, 75 / Math.sqrt(points.length / feeds)));
    const largest = Math.max(...weights.map((weight) => Math.hypot(...weight)));
    points.forEach(([x, y], n) => {
      const r = radius / Math.sqrt(feeds);
      const cx = width / 2 + unit * (x - (across[0] + across[1]) / 2) + r * (2 * rank[n] - feeds + 1);
      const cy = 125 - unit * (y - (up[0] + up[1]) / 2);
      const [re, im] = weights[n].map((value) => (r * value) / largest);
      const port = add(svg, "circle", { class: re || im ? "port driven" : "port", cx, cy, r });
      const reflection = written(2 * decibels(reflections?.[n]), 1);
      add(port, "title", {}, array.names[n] + (reflection ? `: active reflection ${reflection} dB` : ""));
      add(svg, "path", { class: "hand", d: `M${cx} ${cy}l${re} ${-im}` });
      port.addEventListener("click", () => {
        part("choice").value = n;
        show();
      });
    });
  }

  function showTiles(tiles) {
    part("tiles").replaceChildren();
    for (const [key, name, text, unit] of tiles.filter((tile) => tile[2] !== null)) {
      const tile = add(part("tiles"), "div");
      add(tile, "dt", {}, name);
      const value = add(tile, "dd");
      add(value, "span", { id: `array-${key}` }, text);
      add(value, "small", {}, unit);
    }
  }

  let paintTime = 0;

  /** While a slider is dragged, a solid that is slow to paint waits for its release. */
  function show(isDragged = false) {
    const [choice, index] = [part("choice").value, Number(part("frequency").value)];
    const [theta, phi] = ["theta", "phi"].map((name) => part(name).valueAsNumber * DEGREE);
    for (const name of ["theta", "phi"]) part(`${name}-value`).textContent = `${part(name).value}\u00b0`;
    const isBeam = Number.isNaN(Number(choice));
    const taper = array.taper.map((weight, n) => {
      if (!isBeam) return [Number(n === Number(choice)), 0];
      return choice === "beam" || choice === `feed ${rank[n]}` ? weight : [0, 0];
    });
    const weights = isBeam ? former.steered(taper, index, theta, phi) : taper;
    const sent = former.waves(weights, index).reduce((sum, [re, im]) => sum + re * re + im * im, 0);
    part("alert").hidden = sent > 0;
    part("views").hidden = !sent;
    if (!sent) return showTiles([]);
    const series = former.combined(weights, index);
    const powers = former.power(series, array.theta, array.phi);
    for (const place of array.missing) powers[place] = NaN;
    const here = former.covers(theta, phi) ? former.power(series, [theta], [phi])[0] : NaN;
    const peak = powers.reduce((most, power) => (power > most ? power : most), here || 0);
    const offset = array.incident ? decibels(array.gainFactor / sent) : -decibels(peak);
    const [top, range] = [decibels(peak) + offset, 40];
    const [quantity, unit] = array.incident ? ["Realised gain", "dBi"] : ["Relative level", "dB"];
    const title = `${quantity} (${unit})`;
    const levels = Array.from(powers, (power) => Math.max(decibels(power / peak), -range));
    if (!isDragged || paintTime < 80) {
      const start = performance.now();
      solid.show({ theta: array.theta, phi: array.phi, axes: [[1, 0, 0], [0, 1, 0], [0, 0, 1]], levels, top, range, title });
      paintTime = performance.now() - start;
    }

    const reach = Number(part("theta").max);
    const x = Array.from({ length: 4 * reach + 1 }, (_, n) => n / 2 - reach);
    const cut = former.power(series, x.map((angle) => angle * DEGREE), [phi]);
    const y = x.map((angle, n) => (former.covers(angle * DEGREE, phi) ? decibels(cut[n]) + offset : NaN));
    lineChart(part("cut"), {
      title: `Plane of phi = ${part("phi").value} deg`,
      curves: [{ name: "total", x, y }],
      height: 230,
      x: { title: "Theta (deg)", limits: [-reach, reach], areAngles: true },
      y: { title, limits: [top - range, top + range / 25] },
    }).mark(part("theta").valueAsNumber);

    const reflections = former.s && former.activeReflection(weights, index);
    const worst = reflections ? Math.max(...reflections.filter(Number.isFinite)) : NaN;
    const upright = isBeam && former.covers(0, 0) && former.combined(former.steered(taper, index, 0, 0), index);
    const loss = upright ? decibels(former.power(upright, [0], [0])[0] / here) : NaN;
    showLayout(weights, reflections);
    showTiles([
      ["gain", `${quantity} in this direction`, written(decibels(here) + offset, 2), unit],
      ["loss", "Scan loss against +z", written(loss, 2), "dB"],
      ["reflection", isBeam ? "Worst active reflection" : "Reflection", written(2 * decibels(worst), 1),
        `dB at ${array.names[reflections?.indexOf(worst)]}`],
    ]);
  }

  let request = 0;
  const showSoon = (event) => {
    cancelAnimationFrame(request);
    request = requestAnimationFrame(() => show(event.type === "input"));
  };
  for (const name of ["theta", "phi"]) part(name).addEventListener("input", showSoon);
  for (const name of ["theta", "phi", "choice", "frequency"]) part(name).addEventListener("change", () => show());
  addEventListener("resize", showSoon);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", showSoon);
  show();
}
