"""Events of standard normal inputs whose probabilities are known exactly.

Each is ``height(x) > 0``. Its regions lie along random orthogonal directions, so that none follows
an input's axis. They are independent or disjoint, which gives their union's probability.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from uqplugins.aliases import Floats

DIMENSIONS = (1, 2, 3, 5, 10, 20, 35, 50)
_LOG_PROBABILITIES = (-8.0, -2.0)  # In decades.
_MOST_REGIONS = 6
_STEEPEST = 10.0  # Of one region's height, over another's.

Height = Callable[[Floats], Floats]


class Shape(NamedTuple):
    """A height as a function of the rotated inputs, and the probability that it is positive."""

    height: Height
    probability: float


class GeneratedEvent(NamedTuple):
    """An event. If it has ``noise``, a normal variable of that deviation is added to the height."""

    kind: str
    dimension: int
    height: Height
    noise: float
    probability: float


def half_spaces(dimension: int, target: float, rng: np.random.Generator) -> Shape:
    """A union of half-spaces, on one or both sides of some axes, whose heights differ in slope."""
    count = rng.integers(1, min(_MOST_REGIONS, 2 * dimension) + 1)
    sides = rng.choice(2 * min(dimension, _MOST_REGIONS), count, replace=False)
    masses = target * rng.dirichlet(np.ones(count))
    slopes = _STEEPEST ** rng.random(count)

    def height(z: Floats) -> Floats:
        outward = z[:, sides // 2] * (-1.0) ** sides
        return np.max(slopes * (outward + special.ndtri(masses)), axis=1)

    return Shape(height, -np.expm1(np.log1p(-np.bincount(sides // 2, masses)).sum()))


def every_axis(dimension: int, target: float, rng: np.random.Generator) -> Shape:
    """A system of up to 20 like parts, each of which fails in a region of its own."""
    count = min(dimension, rng.integers(2, 21))
    edge = -special.ndtri(target / count)
    probability = -np.expm1(count * np.log1p(-target / count))
    return Shape(lambda z: z[:, :count].max(axis=1) - edge, probability)


def corner(dimension: int, target: float, rng: np.random.Generator) -> Shape:
    """An intersection of up to five half-spaces."""
    count = min(dimension, rng.integers(2, 6))
    edges = -special.ndtri(target ** rng.dirichlet(np.full(count, 3.0)))
    return Shape(lambda z: np.min(z[:, :count] - edges, axis=1), target)


def outside(dimension: int, target: float, rng: np.random.Generator) -> Shape:
    """All that lies outside a sphere, in some of the dimensions."""
    count = rng.integers(1, dimension + 1)
    radius = stats.chi(count).isf(target)
    return Shape(lambda z: np.linalg.norm(z[:, :count], axis=1) - radius, target)


def shell(dimension: int, target: float, rng: np.random.Generator) -> Shape:
    """What lies between two spheres: from most of the tail beyond the inner one, to a thin skin."""
    count = rng.integers(1, dimension + 1)
    beyond_inner = min(target * 10 ** rng.uniform(0.1, 3), 0.5)
    inner, outer = stats.chi(count).isf([beyond_inner, beyond_inner - target])

    def height(z: Floats) -> Floats:
        radius = np.linalg.norm(z[:, :count], axis=1)
        return np.minimum(radius - inner, outer - radius)

    return Shape(height, target)


def centre(dimension: int, target: float, rng: np.random.Generator) -> Shape:
    """A ball about the origin, in some of the dimensions."""
    count = rng.integers(1, dimension + 1)
    radius = stats.chi(count).ppf(target)
    return Shape(lambda z: radius - np.linalg.norm(z[:, :count], axis=1), target)


def islands(dimension: int, target: float, rng: np.random.Generator) -> Shape:
    """Up to three balls, near the origin or in the tails, in up to six of the dimensions."""
    count = rng.integers(1, min(dimension, 6) + 1)
    centres: list[Floats] = []
    radii: list[float] = []
    probability = 0.0
    for mass in target * rng.dirichlet(np.full(rng.integers(1, 4), 3.0)):
        direction = rng.normal(size=count)
        distance = rng.uniform(0.1, -special.ndtri(mass))
        place = distance * direction / np.linalg.norm(direction)
        radius = _radius_of(mass, count, distance)
        others = zip(centres, radii, strict=True)
        if all(np.linalg.norm(place - c) > radius + r for c, r in others):
            centres.append(place)
            radii.append(radius)
            probability += mass

    def height(z: Floats) -> Floats:
        distances = np.linalg.norm(z[:, None, :count] - np.array(centres), axis=2)
        return np.max(radii - distances, axis=1)

    return Shape(height, probability)


def _radius_of(mass: float, dimension: int, distance: float) -> float:
    """Return that of a ball of this normal mass, whose centre is so far from the origin."""

    def excess(log_radius: float) -> float:
        return special.chndtr(np.exp(2 * log_radius), dimension, distance**2) / mass - 1

    return float(np.exp(optimize.brentq(excess, -30, 3)))


def _noisy_ends(target: float, rng: np.random.Generator) -> tuple[Shape, float]:
    """Return both tails of one axis under noise, and that noise's deviation."""
    noise = 10 ** rng.uniform(-1.5, 0.3)
    tilt = rng.uniform(0, 0.1)
    edge = -special.ndtri(target / 2) * np.hypot(1, noise)
    # For each sign of z, P(slope |z| + noise ε > edge), by quadrature over |z|.
    z = np.linspace(0, 12, 240_001)
    given_z = sum(special.ndtr((slope * z - edge) / noise) for slope in (1, 1 - tilt))
    probability = float(np.trapezoid(given_z * stats.norm.pdf(z), z))
    shape = Shape(lambda z: np.maximum(z[:, 0], (tilt - 1) * z[:, 0]) - edge, probability)
    return shape, noise


KINDS = {
    kind.__name__: kind
    for kind in (half_spaces, every_axis, corner, outside, shell, centre, islands)
}
KIND_NAMES = (*KINDS, "noisy_ends")


def generated_event(seed: int) -> GeneratedEvent:
    """Return an event. Successive seeds go through the kinds."""
    rng = np.random.default_rng(seed)
    kind = KIND_NAMES[seed % len(KIND_NAMES)]
    dimension = int(rng.choice(DIMENSIONS))
    target = 10 ** rng.uniform(*_LOG_PROBABILITIES)
    rotation = np.linalg.qr(rng.normal(size=(dimension, dimension))).Q
    if kind in KINDS:
        shape, noise = KINDS[kind](dimension, target, rng), 0.0
    else:
        shape, noise = _noisy_ends(target, rng)

    def height(X: Floats) -> Floats:
        return shape.height(X @ rotation)

    return GeneratedEvent(kind, dimension, height, noise, float(shape.probability))
