"""Three numbers as a vector, for kernels. A tuple costs nothing there, where an array must be allocated."""

import math

from .arrays import Vector
from .kernels import inner_kernel

Triple = tuple[float, float, float]


def triple(values: Vector) -> Triple:
    return float(values[0]), float(values[1]), float(values[2])


@inner_kernel
def plus(a: Triple, b: Triple, times: float) -> Triple:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@inner_kernel
def scaled(a: Triple, times: float) -> Triple:
    return a[0] * times, a[1] * times, a[2] * times


@inner_kernel
def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner_kernel
def length_of(a: Triple) -> float:
    return math.sqrt(dot(a, a))


@inner_kernel
def unit(a: Triple) -> Triple:
    return scaled(a, 1 / max(length_of(a), 1e-30))


@inner_kernel
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
