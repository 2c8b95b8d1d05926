// The 3-D pattern, painted from back to front on a 2-D canvas.

const RAMP = [[44, 28, 110], [38, 98, 184], [26, 168, 170], [128, 208, 92], [252, 222, 60]];

function rampColour(share, light = 1) {
  const position = Math.min(Math.max(share, 0), 1) * (RAMP.length - 1);
  const i = Math.min(Math.floor(position), RAMP.length - 2);
  const mixed = RAMP[i].map((part, c) => part + (RAMP[i + 1][c] - part) * (position - i));
  return `rgb(${mixed.map((part) => Math.round(part * light))})`;
}

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

class Surface {
  constructor(canvas) {
    this.canvas = canvas;
    this.turn = { azimuth: 0.6, elevation: 0.42 };
    this.home = { ...this.turn };
    let last = null;
    canvas.addEventListener("pointerdown", (event) => {
      last = event;
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!last) return;
      this.turnBy((last.clientX - event.clientX) / 120, (event.clientY - last.clientY) / 120);
      last = event;
    });
    canvas.addEventListener("lostpointercapture", () => (last = null));
    canvas.addEventListener("dblclick", () => {
      this.turn = { ...this.home };
      this.turnBy(0, 0);
    });
    canvas.addEventListener("keydown", (event) => {
      const way = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (!way) return;
      event.preventDefault();
      this.turnBy(0.15 * way[0], 0.15 * way[1]);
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

  /** The radius is the level in dB above the bottom of the range. */
  show({ theta, phi, axes, lines, levels, top, range, title }) {
    const shares = levels.map((level) => Math.max(1 + level / range, 0));
    const points = theta.flatMap((t, i) => phi.map((p, j) => {
      const local = [Math.sin(t) * Math.cos(p), Math.sin(t) * Math.sin(p), Math.cos(t)];
      return [0, 1, 2].map((c) => shares[i * phi.length + j] * dot(local, axes.map((axis) => axis[c])));
    }));
    const faces = [];
    theta.forEach((_, i) => phi.forEach((_, j) => {
      const [here, next] = [i * phi.length + j, i * phi.length + ((j + 1) % phi.length)];
      const below = here + phi.length;
      faces.push(...(lines ? [[here, next], [here, below]] : [[here, next, next + phi.length, below]]));
    }));
    const isDrawn = (face) => face.every((n) => shares[n] >= 0) && face.some((n) => shares[n] > 0);
    this.scene = { points, shares, faces: faces.filter(isDrawn), top, range, title };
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
    pen.font = `12px ${getComputedStyle(canvas).fontFamily}`;
    [pen.textAlign, pen.textBaseline, pen.lineJoin] = ["center", "middle", "round"];
    const project = this.projection(size);
    const parts = [...this.facets(project), ...this.axisPieces(project, ink)];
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
    this.paintScale(pen, size, ink);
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
    const { points, shares, faces } = this.scene;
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
      const colour = rampColour(mean((n) => shares[n]), light);
      return { corners, colour, depth: mean((n) => seen[n][2]), width: face.length === 4 ? 0.7 : 2.5 };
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

  paintScale(pen, size, ink) {
    const { top, range, title } = this.scene;
    const [left, width, y] = [size * 0.18, size * 0.64, size - 46];
    const ramp = pen.createLinearGradient(left, 0, left + width, 0);
    RAMP.forEach((_, i) => ramp.addColorStop(i / (RAMP.length - 1), rampColour(i / (RAMP.length - 1))));
    pen.fillStyle = ramp;
    pen.fillRect(left, y, width, 8);
    pen.fillStyle = ink;
    for (const value of ticks(top - range, top, 6)) {
      const x = left + width * (1 + (value - top) / range);
      pen.fillRect(x - 0.5, y + 8, 1, 3);
      pen.fillText(tickText(value), x, y + 20);
    }
    pen.fillText(title, size / 2, y + 36);
  }
}
