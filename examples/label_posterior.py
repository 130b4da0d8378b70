"""Clean up a noisy label image that is stored as Zarr, and map how sure each pixel is.

    python examples/label_posterior.py [FOLDER]

It makes its own data, and needs the extra `zarr`. Only the part in view is read, so the same code
works on an image far larger than memory.
"""

import sys
from pathlib import Path

import numpy as np
import zarr
from PIL import Image

import localgibbs as lg

CLASSES, SIDE, SCRAMBLED = 3, 1024, 0.3
ORIGIN, VIEW = (300, 300), (192, 256)
COLORS = np.array([[64, 112, 176], [226, 204, 140], [76, 140, 84]], np.uint8)

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
image = lg.Lattice((SIDE, SIDE), periodic=False)

truth = np.digitize(lg.Landscape(96, octaves=3).window(image, (0, 0), image.shape), [-0.15, 0.15])
rng = np.random.default_rng(0)
guesses = rng.integers(CLASSES, size=truth.shape)
noisy = np.where(rng.random(truth.shape) < SCRAMBLED, guesses, truth).astype(np.uint8)
zarr.create_array(folder / "labels.zarr", data=noisy, chunks=(256, 256), overwrite=True)

# The field of a class is the logarithm of the chance that it gives the label that was seen.
chances = SCRAMBLED / CLASSES + (1 - SCRAMBLED) * np.eye(CLASSES)
field = lg.Lazy(folder / "labels.zarr").map(range(CLASSES), np.log(chances))
posterior = lg.RandomObject(lg.Potts(image, CLASSES, coupling=1.0, field=field))

shares = posterior.frequencies(ORIGIN, VIEW, count=50)
best, sureness = shares.argmax(axis=-1), shares.max(axis=-1)

view = tuple(slice(start, start + side) for start, side in zip(ORIGIN, VIEW, strict=True))
right, sure = best == truth[view], sureness >= 0.8
print(f"right before: {(noisy[view] == truth[view]).mean():.1%}")
print(f"right after: {right.mean():.1%}")
print(f"right where at least 80% of the samples agree: {right[sure].mean():.1%}")

gray = (255 * sureness).astype(np.uint8)[..., None].repeat(3, axis=-1)
Image.fromarray(np.hstack([COLORS[noisy[view]], COLORS[best], gray])).save(folder / "posterior.png")
print(f"{folder / 'posterior.png'} shows the labels, the likeliest class, and how sure that is")
