"""Places for the labels of a scatter plot, clear of each other and of the points."""

import numpy as np

_DISTANCES = (8, 16, 28, 42, 60, 80, 105)
_DIRECTIONS = 16
_POINT_RADIUS = 5


def place_labels(points: np.ndarray, sizes: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """From (point, 2) positions and label sizes within a frame of (2,) size, the labels' (point, 2) centres.

    Each label in turn takes the nearest free place on rings around its point. Units are typographic points.
    """
    angles = 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    outwards = np.tile(np.column_stack([np.cos(angles), np.sin(angles)]), (len(_DISTANCES), 1))
    distances = np.repeat(_DISTANCES, _DIRECTIONS)
    on_a_bar = np.abs(outwards).max(axis=1) > 0.99  # error bars run straight across and up
    taken, taken_halves = points.copy(), np.full(points.shape, float(_POINT_RADIUS))
    for point, half in zip(points, sizes / 2, strict=True):
        centres = point + outwards * distances[:, None] + np.clip(2 * outwards, -1, 1) * half
        overlap = (half + taken_halves - np.abs(centres[:, None] - taken)).clip(min=0).prod(axis=2).sum(axis=1)
        outside = ((half - centres).clip(min=0) + (centres + half - frame).clip(min=0)).sum(axis=1)
        # A label that lies nearer to another point would be read as that one's.
        astray = np.linalg.norm(centres - point, axis=1) - np.linalg.norm(centres[:, None] - points, axis=2).min(axis=1)
        best = centres[np.argmin(10 * overlap + 100 * outside + distances + 2 * on_a_bar + 3 * astray)]
        taken, taken_halves = np.vstack([taken, best]), np.vstack([taken_halves, half])
    return taken[len(points) :]
