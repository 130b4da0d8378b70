"""A client process: asker.py ADDRESS SEED. Once told to go, it asks where all the others do."""

import sys

import numpy as np

from localgibbs_client.client import connect

ROUNDS = 40


def ask(plane, random):
    """Yields each answer as rows of x, y and color."""
    for step in range(ROUNDS):
        origin, shape = np.add((10 * step - 200, -10), random.integers(8, size=2)), (12, 12)
        vertices = origin + np.argwhere(np.ones(shape))
        if step % 2:
            yield np.column_stack([vertices, plane.window(origin, shape).ravel()])
        else:
            vertices = random.permutation(vertices)[: random.integers(1, 100)]
            yield np.column_stack([vertices, plane.sample(vertices)])


if __name__ == "__main__":
    with connect(sys.argv[1]) as client:
        plane = client.get("plane")
        print("ready", flush=True)
        sys.stdin.readline()
        answers = list(ask(plane, np.random.default_rng(int(sys.argv[2]))))
    sys.stdout.buffer.write(np.concatenate(answers).astype(np.int64).tobytes())
