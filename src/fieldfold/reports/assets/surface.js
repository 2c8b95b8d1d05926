// The 3-D pattern, painted from back to front on a 2-D canvas.

class Surface {
  constructor(canvas, readout) {
    Object.assign(this, { canvas, readout });
    this.turn = { azimuth: 0.6, elevation: 0.42 };
    this.home = { ...this.turn };
    let last = null;
    canvas.addEventListener("pointerdown", (event) => {
      last = event;
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!last) return this.readAt(event.offsetX, event.offsetY);
      this.turnBy((last.clientX - event.clientX) / 120, (event.clientY - last.clientY) / 120);
      last = event;
    });
    canvas.addEventListener("lostpointercapture", () => (last = null));
    canvas.addEventListener("dblclick", () => {
      this.turn = { ...this.home };
      this.turnBy(0, 0);
    });
    onArrows(canvas, (rightwards, upwards) => {
      this.turnBy(-0.15 * rightwards, -0.15 * upwards);
      const facing = [Math.PI / 2 - this.turn.elevation, modulo(this.turn.azimuth, TURN)];
      if (this.scene) readout.textContent = `Facing you. ${this.scene.describe(...facing)}`;
    });
  }

  /** Start from a side from which a beam towards `phi` is seen at length. */
  faceAcross(phi) {
    this.home.azimuth = this.turn.azimuth = [0.6, -0.97].reduce((a, b) =>
      Math.abs(Math.sin(b - phi)) > Math.abs(Math.sin(a - phi)) + 0.3 ? b : a);
  }

  turnBy(azimuth, elevation) {
    this.turn.azimuth += azimuth;
    this.turn.elevation = Math.min(Math.max(this.turn.elevation + elevation, -Math.PI / 2), Math.PI / 2);
    cancelAnimationFrame(this.request);
    this.request = requestAnimationFrame(() => this.paint());
  }

  /** The `shares` are the radii at each theta and phi, and the `values` give the colours on a `scale`. */
  show({ theta, phi, areLines, shares, values, scale, describe }) {
    const directions = theta.flatMap((t) => phi.map((p) => [t, p]));
    const points = directions.map((direction, n) => unitVectors(...direction)[0].map((part) => part * shares[n]));
    const faces = [];
    theta.forEach((_, i) => phi.forEach((_, j) => {
      const [here, next] = [i * phi.length + j, i * phi.length + ((j + 1) % phi.length)];
      const below = here + phi.length;
      faces.push(...(areLines ? [[here, next], [here, below]] : [[here, next, next + phi.length, below]]));
    }));
    const isDrawn = (face) => face.every((n) => shares[n] >= 0) && face.some((n) => shares[n] > 0);
    this.scene = { directions, points, values, faces: faces.filter(isDrawn), scale, describe };
    this.readout.textContent = "";
    this.paint();
  }

  paint() {
    const { canvas, scene } = this;
    const size = canvas.clientWidth;
    if (!scene || !size) return;
    canvas.width = canvas.height = Math.round(size * devicePixelRatio);
    const pen = canvas.getContext("2d");
    const ink = getComputedStyle(canvas).getPropertyValue("--faint");
    pen.scale(devicePixelRatio, devicePixelRatio);
    [pen.textAlign, pen.textBaseline, pen.lineJoin] = ["center", "middle", "round"];
    const project = this.projection(size);
    this.seen = this.facets(project);
    const parts = [...this.seen, ...this.axisPieces(project, ink)];
    pen.save();
    pen.font = `italic 600 15px ${getComputedStyle(canvas).fontFamily}`;
    for (const { corners, colour, width, name } of parts.sort((a, b) => a.depth - b.depth)) {
      pen.beginPath();
      for (const [x, y] of corners) pen.lineTo(x, y);
      [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [colour, colour, width];
      if (corners.length > 2) pen.closePath();
      if (name) pen.fillText(name, corners[0][0], corners[0][1]);
      pen.fill();
      pen.stroke();
    }
    pen.restore();
    paintScale(pen, scene.scale, size * 0.18, size * 0.64, size - 46);
  }

  /** Shows the values in the direction of the nearest facet under a point of the canvas. */
  readAt(x, y) {
    let found = null;
    for (const { corners, depth, face } of this.seen ?? []) {
      if (found && depth < found.depth) continue;
      if (face.length === 2) {
        const n = corners.findIndex((corner) => Math.hypot(corner[0] - x, corner[1] - y) < 12);
        if (n >= 0) found = { depth, direction: this.scene.directions[face[n]] };
        continue;
      }
      for (const triangle of [[0, 1, 2], [0, 2, 3]]) {
        const [a, b, c] = triangle.map((n) => [corners[n][0] - x, corners[n][1] - y]);
        const areas = [[b, c], [c, a], [a, b]].map(([p, q]) => p[0] * q[1] - p[1] * q[0]);
        const whole = areas[0] + areas[1] + areas[2];
        if (!whole || areas.some((area) => area / whole < 0)) continue;
        const point = [0, 1, 2].map((axis) => dot(areas, triangle.map((n) => this.scene.points[face[n]][axis])) / whole);
        found = { depth, direction: anglesOf(point) };
      }
    }
    this.readout.textContent = found ? this.scene.describe(...found.direction) : "";
  }

  /** From a point to the canvas's x and y, and its depth towards the viewer, all in pixels. */
  projection(size) {
    const [a, e] = [this.turn.azimuth, this.turn.elevation];
    const right = [-Math.sin(a), Math.cos(a), 0];
    const up = [-Math.sin(e) * Math.cos(a), -Math.sin(e) * Math.sin(a), Math.cos(e)];
    const out = [Math.cos(e) * Math.cos(a), Math.cos(e) * Math.sin(a), Math.sin(e)];
    const radius = (size - 60) / 2.3;
    return (p) => [size / 2 + radius * dot(p, right), radius * (1.25 - dot(p, up)), radius * dot(p, out)];
  }

  facets(project) {
    const { points, values, faces, scale } = this.scene;
    const seen = points.map(project);
    return faces.map((face) => {
      const corners = face.map((n) => seen[n]);
      const mean = (value) => face.reduce((sum, n) => sum + value(n), 0) / face.length;
      let light = 1;
      if (face.length === 4) {
        const [u, v] = [0, 1].map((n) => corners[n + 2].map((part, c) => part - corners[n][c]));
        const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
        light = 0.62 + (0.38 * Math.abs(dot(normal, [-0.3, -0.4, 0.866]))) / (Math.hypot(...normal) || 1);
      }
      const within = (n) => Math.min(Math.max(values[n], scale.limits[0]), scale.limits[1]);
      const known = face.find((n) => !Number.isNaN(values[n]));
      const value = scale.isCyclic || Number.isNaN(mean(within)) ? values[known] : mean(within);
      const colour = `rgb(${(known === undefined ? [150, 150, 150] : colourOf(scale, value)).map((part) => Math.round(part * light))})`;
      return { corners, colour, face, depth: mean((n) => seen[n][2]), width: face.length === 4 ? 0.7 : 2.5 };
    });
  }

  /** The axes in short pieces, so that the surface hides those behind it. */
  axisPieces(project, colour) {
    return [..."xyz"].flatMap((name, c) => {
      const at = (length) => project([0, 1, 2].map((n) => (n === c) * length));
      const pieces = Array.from({ length: 40 }, (_, i) => ({ corners: [at(i * 0.028), at((i + 1) * 0.028)] }));
      pieces.push({ corners: [at(1.2)], name });
      return pieces.map((piece) => ({ ...piece, colour, depth: piece.corners[0][2], width: 1.2 }));
    });
  }
}
