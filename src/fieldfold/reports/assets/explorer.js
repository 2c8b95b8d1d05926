// The 3-D pattern, the cuts and the map of one field, with their menus.
//
// A scene has a `field`, its `hertz`, `scales` and `mesh`, and `words` that name it in a saved file.
// It may have a `peak`, the `error` of its values, a `polarisation`, and `cuts` with their `cutsName`.

const SLOW_DRAWING = 150; // In milliseconds. A slower drawing waits until a slider is let go.
const MAP_STEPS = [2, 1.5, 1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001];
const MAX_MAP_NODES = 360;
const WIDEST_ZOOM = 20; // In degrees from the peak. A wider beam gets the whole map, and whole planes and cones.

/** Fills a menu with pairs of a value and its words, and keeps the user's choice where it can. */
function offer(select, options) {
  const signature = JSON.stringify(options);
  if (select.dataset.options !== signature) {
    select.dataset.options = signature;
    select.replaceChildren(...options.map(([value, words]) => new Option(words, value)));
  }
  select.value = (options.find(([value]) => value === select.dataset.chosen) ?? options[0])[0];
  select.disabled = options.length < 2;
  return select.value;
}

class Explorer {
  /** `prefix` begins the ids of its elements, and `choices` are the first values of its menus. */
  constructor(prefix, choices = {}) {
    this.part = (name) => document.getElementById(prefix + name);
    this.surface = new Surface(this.part("surface"), this.part("surface-readout"));
    this.angles = { plane: 0, cone: 90, ...("angle" in choices && { [choices.plane]: choices.angle }) };
    this.drawingTime = 0;
    const listen = (name, action) => this.part(name).addEventListener("change", ({ target }) => {
      target.dataset.chosen = target.value;
      action(target);
    });
    for (const name of ["component", "plane"]) this.part(name).dataset.chosen = choices[name] ?? "";
    for (const name of ["quantity", "component", "range", "span"]) listen(name, () => this.draw());
    listen("plane", () => this.drawCuts());
    listen("angle", (input) => {
      this.angles[this.part("plane").value] = input.valueAsNumber;
      this.drawCuts();
    });
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.draw());
  }

  /** `makeScene` gives the scene, or null for none. While a slider `isDragged`, that may wait. */
  show(makeScene, isDragged = false) {
    this.waiting = makeScene;
    if (!isDragged || this.drawingTime < SLOW_DRAWING) this.catchUp();
    else this.part("pattern").classList.add("stale");
  }

  catchUp() {
    if (!this.waiting) return;
    const [start, scene] = [performance.now(), this.waiting()];
    this.waiting = null;
    this.given = scene && { ...scene, components: new Components(scene.field.form, scene.polarisation) };
    this.part("pattern").classList.remove("stale");
    this.draw();
    this.drawingTime = performance.now() - start;
  }

  draw() {
    const { part, given } = this;
    part("pattern").hidden = !given;
    if (!given) return;
    const { field, components, mesh } = given;
    const kind = offer(part("quantity"), Quantity.keysOf(given).map((key) => [key, QUANTITIES[key].name]));
    const offered = kind === "axial_ratio" ? ["total"] : components.keys.filter((key) => kind !== "phase" || key !== "total");
    const key = offer(part("component"), offered.map((each) => [each, field.form.entries ? components.name(each) : capitalised(components.name(each))]));
    // An antenna's polarisations share the scale of its whole field, and a target's each have their own.
    const lead = field.form.entries ? key : components.keys[0];
    const peak = given.peak ?? findPeak(field, components, lead, mesh);
    this.scene = { ...given, peak: peak.power ? peak : { theta: 0, phi: 0, power: 1 } };
    this.quantity = new Quantity(kind, this.scene, Number(part("range").value));
    this.keys = kind === "axial_ratio" ? [key] : components.companions(key);
    const { unit, limits: [, top] } = this.quantity.isLevel ? this.quantity : new Quantity(Quantity.keysOf(given)[0], this.scene, 0);
    const [theta, phi] = [peak.theta, Math.sin(peak.theta) < 1e-3 ? 0 : peak.phi].map((angle) => written(angle / DEGREE, 1));
    part("peak").textContent = peak.power ? `Peak ${written(top, 2)} ${unit} at theta ${theta}\u00b0, phi ${phi}\u00b0` : "This polarisation is zero.";
    const widest = Math.max(...(given.cuts?.length ? given.cuts : [{}]).map((cut) => (cut.width ?? TURN) / DEGREE));
    this.reach = (part("span").value === "auto" && [1, 2, 5, 10, 20, 45, 90].find((angle) => angle > 4 * widest)) || 180;
    this.drawSurface();
    this.drawCuts();
    this.drawMap();
  }

  /** A function of the place in a grid's values, at every theta and phi. */
  over(thetas, phis, ...functions) {
    const { field } = this.scene;
    const values = field.on(thetas, phis);
    return functions.map((each) => new Float64Array(thetas.length * phis.length).map((_, n) =>
      each(values, n * field.width, thetas[Math.floor(n / phis.length)], phis[n % phis.length])));
  }

  /** The nearest direction in round degrees, and the values there in words. */
  reading(theta, phi, step) {
    const { field } = this.scene;
    const rounded = (angle) => Math.round(angle / DEGREE / step) * step * DEGREE;
    const direction = field.snapped(rounded(theta), rounded(phi));
    return [...direction, this.quantity.describe(this.keys, field, ...direction)];
  }

  drawSurface() {
    const { quantity, keys: [key], scene: { field, components, mesh, peak } } = this;
    const [shares, values] = this.over(mesh.theta, mesh.phi,
      (...place) => Math.max(1 + decibels(components.power(key, ...place) / peak.power) / quantity.range, 0),
      (...place) => quantity.value(key, ...place));
    const step = CUT_STEPS.find((each) => each <= field.detail / DEGREE / 8) ?? CUT_STEPS.at(-1);
    const describe = (theta, phi) => (mesh.areLines ? quantity.describe(this.keys, field, theta, phi) : this.reading(theta, phi, step)[2]);
    this.surface.show({ ...mesh, shares, values, scale: quantity, describe });
  }

  /** The cuts that the menus ask for, or why there are none. */
  chosenCuts() {
    const { part, scene: { field, cuts, cutsName } } = this;
    const kinds = [["plane", "Plane of phi"], ["cone", "Cone of theta"]];
    const kind = offer(part("plane"), cuts ? [["own", cutsName], ...kinds] : kinds);
    part("angle").parentElement.hidden = kind === "own";
    if (kind === "own") return cuts.length ? cuts : "No cut through the peak lies in the data. Choose a plane or a cone.";
    const [angle, isCone] = [this.angles[kind], kind === "cone"];
    if (Number.isFinite(angle)) part("angle").value = angle;
    if (isCone && !(angle >= 0 && angle <= 180)) return "Theta must be a number from 0 to 180 degrees.";
    if (!(Math.abs(angle) <= 360)) return "Phi must be a number from -360 to 360 degrees.";
    const [theta, phi] = field.snapped((isCone ? angle : 90) * DEGREE, angle * DEGREE).map((each) => Number((each / DEGREE).toFixed(7)));
    const cut = isCone ? coneCut(theta, field.azimuths) : planeCut(phi);
    return [{ ...cut, title: cut.title + (Math.abs((isCone ? theta : phi) - angle) > 1e-4 ? ", the nearest in the data" : "") }];
  }

  drawCuts() {
    const { part, quantity, keys, scene } = this;
    const { field } = scene;
    const [cuts, isPolar] = [this.chosenCuts(), part("span").value === "polar"];
    const tell = (message) => add(part("cuts"), "p", { class: "alert", role: "status" }, message);
    part("cuts").replaceChildren();
    if (typeof cuts === "string") return tell(cuts);
    const room = (part("surface").clientWidth - 50 * cuts.length + 20) / cuts.length;
    for (const cut of cuts) {
      const isZoomed = this.reach <= (cut.column ? 90 : WIDEST_ZOOM);
      const { angles, values, count } = sampledCut(cut, field, (isZoomed && cut.around(scene.peak, this.reach)) || cut.span);
      if (count < 3) {
        tell(`${cut.title} does not lie in the data. The facts at the end of the page say where the data are.`);
        continue;
      }
      // The phase of a weak partner is only that of the error, and would fill the chart.
      const isNoise = (key, place) => quantity.isCyclic && key !== keys[0] && scene.components.power(key, ...place) < quantity.errorPower;
      const places = angles.map((angle, n) => [values, n * field.width, ...cut.direction(angle)]);
      const curves = keys.map((key) => (
        { name: quantity.nameOf(key), x: angles, y: places.map((place) => (isNoise(key, place) ? NaN : quantity.value(key, ...place))) }
      ));
      const [low, top] = quantity.limits;
      const high = quantity.isLevel ? limits([top, ...curves.flatMap((curve) => curve.y).filter((y) => y > top)], 0, 0)[1] : top;
      const figure = add(part("cuts"), "figure");
      (isPolar ? polarChart : lineChart)(figure, {
        title: cut.title,
        curves,
        height: Math.max(isPolar ? 290 : 200, room),
        x: { title: cut.axis, limits: [angles[0], angles.at(-1)], areAngles: true },
        y: { ...quantity, areAngles: quantity.isCyclic, limits: [low, quantity.isLevel ? high + quantity.range / 25 : high] },
        describe: (n) => (cut.column ? `${shortly(angles[n])}\u00b0 from the peak. ` : "")
          + quantity.describe(keys, field, ...cut.direction(angles[n])),
      });
      add(figure, "button", { type: "button", "aria-label": `Save CSV: ${cut.title}` }, "Save CSV")
        .addEventListener("click", () => save(cutAsCsv(cut, scene, quantity, keys), [...scene.words, cut.label]));
    }
  }

  drawMap() {
    const { part, quantity, keys: [key], scene: { field, mesh, peak } } = this;
    const reach = this.reach <= WIDEST_ZOOM ? this.reach : 180;
    part("map").parentElement.hidden = mesh.areLines;
    if (mesh.areLines) return;
    const [theta, phi] = [peak.theta / DEGREE, peak.phi / DEGREE];
    const [first, last] = [mesh.theta[0], mesh.theta.at(-1)].map((angle) => Number((angle / DEGREE).toFixed(3)));
    const half = reach < Math.min(theta, 180 - theta) ? reach / Math.sin(peak.theta) : 180;
    const axis = (title, ends, scale) => {
      const wanted = Math.max(Math.min(field.detail / DEGREE / 3 / scale, (ends[1] - ends[0]) / 60), (ends[1] - ends[0]) / MAX_MAP_NODES);
      const step = MAP_STEPS.findLast((each) => each >= wanted * (1 - 1e-9)) ?? MAP_STEPS[0];
      const [from, to] = [Math.ceil(ends[0] / step - 1e-6), Math.floor(ends[1] / step + 1e-6)];
      return { title, step, areAngles: true, values: spaced(from * step, to * step, to - from + 1) };
    };
    const x = axis("Phi (deg)", half < 180 ? [phi - half, phi + half] : field.azimuths, Math.sin(Math.min(theta + reach, 90) * DEGREE));
    const y = { ...axis("Theta (deg)", [Math.max(first, theta - reach), Math.min(last, theta + reach)], 1), isDownward: true };
    const [values] = this.over(...[y, x].map((each) => each.values.map((angle) => angle * DEGREE)), (...place) => quantity.value(key, ...place));
    imageChart(part("map"), {
      title: (field.form.entries ? quantity.nameOf(key) : capitalised(quantity.nameOf(key)))
        + (reach < 180 ? ", near the peak (choose the view \u201cAll angles\u201d for the rest)" : ""),
      x,
      y,
      values,
      scale: quantity,
      height: Math.min(380, Math.max(220, part("map").clientWidth / 2.6)),
      isBlocky: field.form.isSampled,
      describe: (across, up) => {
        const [t, p, words] = this.reading(up * DEGREE, across * DEGREE, Math.min(y.step, x.step, 0.5));
        return [p / DEGREE, t / DEGREE, words];
      },
      pick: (across, up) => {
        this.angles = { plane: Number(shortly(across)), cone: Number(shortly(up)) };
        if (part("plane").value === "own") part("plane").dataset.chosen = "plane";
        this.drawCuts();
      },
    });
  }
}
