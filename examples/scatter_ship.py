"""Where on a ship's outline a low wave drives the most current, and the outline's echo width.

Run `python examples/scatter_ship.py ship.png`. It needs Matplotlib.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import fieldfold as ff

elevation = np.arange(0, 180.1, 0.25)
result = ff.scatter("ship:30m", frequency=300e6, angles=np.radians(elevation), echo=True)
smooth = ~result.at_corner
current = abs(result.current[smooth, np.searchsorted(elevation, 20)])

figure, (outline, echo) = plt.subplots(2, figsize=(8, 6), layout="constrained")
dots = outline.scatter(result.x[smooth], result.y[smooth], c=1e3 * current, s=8, vmin=0)
outline.set(aspect="equal", xlabel="x (m)", ylabel="y (m)", title="1 V/m from 20° above the bow")
figure.colorbar(dots, label="current (mA/m)", shrink=0.8)
echo.plot(elevation, 10 * np.log10(result.echo_width.monostatic), linewidth=0.8)
echo.set(xlabel="angle from the bow (°)", ylabel="monostatic echo width (dB re 1 m)", xlim=(0, 180))
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "ship.png")
