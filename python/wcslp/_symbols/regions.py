"""Constructive-interference regions: each point plus the convex hull's normal cone there."""

import numpy as np

# At unit power, float32 leaves a point up to about 2e-7 off the edge that it belongs to.
_ON_EDGE = 1e-5


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The inner product of complex numbers taken as plane vectors."""
    return a.real * b.real + a.imag * b.imag


def free_directions(points: np.ndarray) -> tuple[np.ndarray, complex]:
    """The unit directions in which each point may move, and the line of a collinear set.

    Directions have shape (points, 2), with zeros where a point has fewer than two. The line is 0
    unless the set is collinear; then every point is also free both ways across it.
    """
    directions = np.zeros((len(points), 2), complex)
    first = np.abs(points - points[0]).argmax()
    last = np.abs(points - points[first]).argmax()
    line = (points[last] - points[first]) / abs(points[last] - points[first])
    if np.abs(dot(points - points[first], 1j * line)).max() <= _ON_EDGE:
        directions[[first, last], 0] = -line, line
        return directions, complex(line)

    corners = _corners(points)
    ends = np.roll(corners, -1)
    edges = points[ends] - points[corners]
    normals = -1j * edges / np.abs(edges)
    for corner, normal in zip(corners, normals, strict=True):
        directions[dot(points - points[corner], normal) > -_ON_EDGE, 0] = normal
    directions[corners, 0] = directions[ends, 1] = normals
    return directions, 0j


def _corners(points: np.ndarray) -> np.ndarray:
    """The hull's vertices, anticlockwise, without those that only rounding made."""
    from scipy.spatial import ConvexHull

    corners = ConvexHull(np.column_stack([points.real, points.imag])).vertices
    while len(corners) > 3:
        before = points[np.roll(corners, 1)]
        chords = points[np.roll(corners, -1)] - before
        heights = dot(points[corners] - before, -1j * chords / np.abs(chords))
        if heights.min() > _ON_EDGE:
            break
        corners = np.delete(corners, heights.argmin())
    return corners


def project(offsets: np.ndarray, directions: np.ndarray, line: complex) -> np.ndarray:
    """The nearest point to each offset in the cone of its directions, shape (..., 2)."""
    a, b = directions[..., 0], directions[..., 1]
    along_a, along_b = dot(offsets, a), dot(offsets, b)
    on_edge = np.where(along_a > along_b, np.maximum(along_a, 0) * a, np.maximum(along_b, 0) * b)
    if line:
        return on_edge + dot(offsets, np.asarray(1j * line)) * 1j * line
    cosine = dot(a, b)
    inside = (b != 0) & (along_a >= cosine * along_b) & (along_b >= cosine * along_a)
    return np.where(inside, offsets, on_edge)
