"""Places for the vertices of a small graph.

networkx has a layout of this kind (Kamada and Kawai's), but it needs scipy.
"""

from collections.abc import Sequence

import numpy as np

from localgibbs_client.checks import Floats

_STRESS_STEPS = 150
_SPREAD_STEPS = 60


def layout(count: int, edges: Sequence[tuple[int, int]]) -> Floats:
    """Points whose distances follow those in the graph, with the longer extent along x."""
    if count == 1:
        return np.zeros((1, 2))
    target = _distances(count, edges)
    points = _principal_plane(target)
    # Without this, vertices with the same neighbors would stay on one spot.
    points += np.random.default_rng(0).normal(scale=0.05, size=points.shape)
    weights = np.divide(1, target**2, out=np.zeros_like(target), where=target > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_STRESS_STEPS):  # stress majorization
        pull = weights * target / _gaps(points)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    turned: Floats = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return turned[:, np.argsort(-np.ptp(turned, axis=0))]


def spread(points: Floats, least: float) -> Floats:
    """Push apart the points that are nearer than `least`."""
    for _ in range(_SPREAD_STEPS):
        push = np.maximum(least / _gaps(points) - 1, 0) / 2
        np.fill_diagonal(push, 0)
        if push.max() < 0.01:
            break
        points = points + push.sum(axis=1)[:, None] * points - push @ points
    return points


def _gaps(points: Floats) -> Floats:
    x, y = points.T
    gaps: Floats = np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2) + 1e-9
    return gaps


def _distances(count: int, edges: Sequence[tuple[int, int]]) -> Floats:
    distances = np.full((count, count), np.inf)
    np.fill_diagonal(distances, 0)
    for u, v in edges:
        distances[u, v] = distances[v, u] = 1
    for via in range(count):
        np.minimum(distances, distances[:, via, None] + distances[via], out=distances)
    apart = np.isinf(distances)
    distances[apart] = 0.6 * distances[~apart].max() + 1
    return distances


def _principal_plane(distances: Floats) -> Floats:
    """Classical scaling: a start that is already untangled."""
    squares = distances**2
    centered = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centered / 2)
    plane: Floats = vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 0))
    return plane
