// Picks a port or steers a beam, from the ports' spherical waves that beam_former.py packs.

class BeamFormer {
  constructor(array, rowsOf) {
    Object.assign(this, array);
    this.ports = array.ports.map(rowsOf);
    this.s = array.s && rowsOf(array.s);
  }

  /** The taper times exp(-jk r . x), as pairs of a real and an imaginary part. */
  steered(taper, index, theta, phi) {
    const [direction] = unitVectors(theta, phi);
    return taper.map((weight, n) => times(weight, phasor(-this.wavenumbers[index] * dot(direction, this.positions[n]))));
  }

  /** The sum of weight times pattern. */
  field(weights, index) {
    const sum = new Float64Array(this.ports[0].length);
    weights.forEach((weight, n) => this.ports[n].addTo(sum, index, weight));
    return fieldOf(this.form, sum, this.hertz[index]);
  }

  /** The waves into the ports: each weight times the root of its pattern's incident power. */
  waves(weights, index) {
    return weights.map((weight, n) => weight.map((value) => value * Math.sqrt(this.incident?.[index][n] ?? 1)));
  }

  /** |S a| / |a| at each port; NaN where it is not driven. */
  activeReflection(weights, index) {
    const [waves, count, s] = [this.waves(weights, index), this.names.length, this.s.row(index)];
    return waves.map((own, row) => {
      let [re, im] = [0, 0];
      waves.forEach(([a, b], n) => {
        const [real, imaginary] = [s[row * count + n], s[(count + row) * count + n]];
        re += real * a - imaginary * b;
        im += real * b + imaginary * a;
      });
      return Math.hypot(...own) ? Math.hypot(re, im) / Math.hypot(...own) : NaN;
    });
  }
}

/** Resolves to a function that draws it all again. */
async function startArray(array) {
  const part = (name) => document.getElementById(`array-${name}`);
  const former = new BeamFormer(array, await unpack(array.numbers));
  const [viewer, components] = [new Explorer("array-"), new Components(array.form)];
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
  part("theta").max = Math.round(array.reach);
  part("theta").value = Math.abs(startTheta);
  part("phi").value = (((startPhi + 180 * (startTheta < 0)) % 360) + 360) % 360;
  viewer.surface.faceAcross(part("phi").valueAsNumber * DEGREE);

  function showLayout(weights, reflections) {
    const [figure, height] = [part("layout"), points.every((point) => point[1] === points[0][1]) ? 70 : 200];
    const [svg, width] = startFigure(figure, `Ports in the ${axes} plane`, [], height, "The ports and their weights");
    add(figure.firstChild, "span", { class: "plain" }, "The hand shows the phase. Click a port to pick it.");
    const [across, up] = [0, 1].map((axis) => limits(points.map((point) => point[axis]), 0, 0));
    const unit = Math.min((width - 50) / (across[1] - across[0]), (height - 50) / (up[1] - up[0]));
    const radius = Math.min(14, Math.max(4, 75 / Math.sqrt(points.length / feeds)));
    const largest = Math.max(...weights.map((weight) => Math.hypot(...weight)));
    points.forEach(([x, y], n) => {
      const r = radius / Math.sqrt(feeds);
      const cx = width / 2 + unit * (x - (across[0] + across[1]) / 2) + r * (2 * rank[n] - feeds + 1);
      const cy = height / 2 - unit * (y - (up[0] + up[1]) / 2);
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
    const [field, lead] = [former.field(weights, index), components.keys[0]];
    const powerOf = (each, ...direction) => components.power(lead, each.at(...direction), 0, ...direction);
    const [here, peak] = [powerOf(field, theta, phi), findPeak(field, components, lead, array.mesh)];
    const scales = {
      ...(array.isWhole && { directivity: decibels((4 * Math.PI) / field.power) }),
      ...(array.incident && { realised_gain: decibels(array.gainFactor / sent) }),
      ...(array.isInVolts && { field: 0 }),
    };
    const { name: quantity, unit } = QUANTITIES[array.incident ? "realised_gain" : "relative"];
    const offset = scales.realised_gain ?? -decibels(peak.power);
    const towards = isBeam ? `to ${part("theta").value} ${part("phi").value}` : "";
    const words = [document.title, part("choice").selectedOptions[0].text, towards, array.places[index].replace(" ", "")].filter(Boolean);
    const [cuts, cutsName] = [[planeCut(part("phi").valueAsNumber)], "Through this direction"];
    // The ports' errors are independent, so they add in power.
    const error = Math.hypot(...weights.map((weight, n) => Math.hypot(...weight) * array.errors[n][index]));
    viewer.show(() => ({ field, hertz: array.hertz[index], error, scales, mesh: array.mesh, peak, cuts, cutsName, words }), isDragged);

    const reflections = former.s && former.activeReflection(weights, index);
    const worst = reflections ? Math.max(...reflections.filter(Number.isFinite)) : NaN;
    const upright = isBeam ? powerOf(former.field(former.steered(taper, index, 0, 0), index), 0, 0) : NaN;
    const loss = decibels(upright / here);
    showLayout(weights, reflections);
    showTiles([
      ["gain", `${quantity} in this direction`, written(decibels(here) + offset, 2), unit],
      ["loss", "Scan loss against +z", written(loss, 2), "dB"],
      ["reflection", isBeam ? "Worst active reflection" : "Reflection", written(2 * decibels(worst), 1),
        `dB at ${array.names[reflections?.indexOf(worst)]}`],
    ]);
  }

  if (array.incident) viewer.part("quantity").dataset.chosen = "realised_gain";
  let request = 0;
  for (const name of ["theta", "phi"]) {
    part(name).addEventListener("input", () => {
      cancelAnimationFrame(request);
      request = requestAnimationFrame(() => show(true));
    });
  }
  for (const name of ["theta", "phi", "choice", "frequency"]) {
    part(name).addEventListener("change", () => {
      cancelAnimationFrame(request);
      show();
    });
  }
  show();
  return show;
}
