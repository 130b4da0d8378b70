"""Denoise a gray image and fill in its scratches, with a credible interval for each pixel.

    python examples/restore_image.py [FOLDER]

It makes its own image. The prior is total variation, and every sample of the posterior is exact.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

import localgibbs as lg

SIDE, NOISE, SAMPLES = 48, 20, 30

rows, columns = np.indices((SIDE, SIDE))
truth = 50 + 1.2 * columns
truth[np.hypot(rows - 18, columns - 18) < 11] = 200
truth[27:42, 25:43] = 160

rng = np.random.default_rng(0)
lost = (abs(rows + columns - 40) < 2) | (rows == 34) | (rng.random(truth.shape) < 0.1)
seen = np.where(lost, np.nan, rng.normal(truth, NOISE))

# Gaussian noise is a pull to the value that was seen. A lost pixel has no pull.
pull = np.where(lost, 0, 1 / (2 * NOISE**2))
lattice = lg.Lattice(truth.shape, periodic=False)
posterior = lg.RandomObject(lg.Heights(lattice, 256, smoothness=0.05, target=seen, pull=pull))

samples = posterior.draw_window((0, 0), truth.shape, SAMPLES)
mean, (low, high) = samples.mean(axis=0), np.quantile(samples, [0.05, 0.95], axis=0)
held = (low <= truth) & (truth <= high)

print(f"error of the pixels that were seen: {abs(seen - truth)[~lost].mean():.1f}")
print(f"error of the posterior mean there: {abs(mean - truth)[~lost].mean():.1f}")
print(f"error of the posterior mean at lost pixels: {abs(mean - truth)[lost].mean():.1f}")
print(f"share of the 90% intervals that hold the truth: {held.mean():.2f}")

panels = np.hstack([truth, np.nan_to_num(seen), mean, low, high, 3 * (high - low)])
path = Path(sys.argv[1] if len(sys.argv) > 1 else ".") / "restored.png"
Image.fromarray(panels.clip(0, 255).astype(np.uint8).repeat(4, 0).repeat(4, 1)).save(path)
print(f"{path} shows the truth, the data, the mean, and the intervals' ends and width")
