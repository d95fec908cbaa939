"""Jakes fading: a sum of plane waves, so that a link's gain depends on where its two ends are.

Wave m of link (i, j) has the phase φ[m, link] + k[i, m]·x_i + k[j, m]·x_j, in turns. The wave
vectors k have uniformly random directions and the length 1/λ. So moving one end by d correlates
the channel by J₀(2π·d/λ), and moving both by the product of two such terms.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from d2d_env.runtime.arrays import Array, Floats
from d2d_env.runtime.jit import leaf_kernel
from d2d_env.runtime.randomness import derive, uniform

WAVES = 16
BLOCK = 64  # Of the samples of a packet, which are worked out together.
_F = np.float32  # Twice as many fit a vector register.
_SINE = tuple(_F((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1)) for n in range(6))
_COSINE = tuple(_F((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n)) for n in range(6))


class Waves(NamedTuple):
    wavelength_m: float
    report_age_s: float
    report_share: float  # These two are those of ``PacketChannel``.
    ergodic_loss: float
    vectors: Floats  # Env × N × WAVES × 2, in turns per metre
    phases: Floats  # Env × WAVES × links
    # The rest is scratch.
    places_m: Floats  # 2 × N × 3
    turns: Floats  # 2 × WAVES × N: each device's part of the phases, and its change per sample.
    sums: Floats  # 3 × (links or samples): the real part, the imaginary part, and the phase.
    signals: Floats  # (N + 1) × BLOCK: from each sender, and their total.
    correlations: Floats  # N


def blank_waves(num_envs: int, num_devices: int, *constants: float) -> Waves:
    links = num_devices * (num_devices - 1) // 2
    arrays: Any = (
        np.zeros((num_envs, num_devices, WAVES, 2)),
        np.zeros((num_envs, WAVES, links), _F),
        np.zeros((2, num_devices, 3)),
        np.zeros((2, WAVES, num_devices), _F),
        np.zeros((3, max(links, BLOCK)), _F),
        np.zeros((num_devices + 1, BLOCK), _F),
        np.zeros(num_devices),
    )
    return Waves._make([*map(float, constants), *arrays])


@leaf_kernel
def draw_waves(key: int, waves: Waves, env: int) -> None:
    vectors, phases = waves.vectors[env], waves.phases[env]
    for wave in range(WAVES):
        for device in range(len(vectors)):
            angle = 2 * math.pi * uniform(derive(key, 0), device * WAVES + wave)
            vectors[device, wave, 0] = math.cos(angle) / waves.wavelength_m
            vectors[device, wave, 1] = math.sin(angle) / waves.wavelength_m
        for link in range(phases.shape[1]):
            phases[wave, link] = uniform(derive(key, 1), link * WAVES + wave)


@leaf_kernel
def _phasor(turns: Any) -> tuple[Any, Any]:
    """The cosine and the sine, to 1e-6, by a polynomial that compiles to vector instructions."""
    x = turns - np.rint(turns)
    z, s, c = x * x, _SINE, _COSINE
    half_sine = x * (s[0] + z * (s[1] + z * (s[2] + z * (s[3] + z * (s[4] + z * s[5])))))
    half_cosine = c[0] + z * (c[1] + z * (c[2] + z * (c[3] + z * (c[4] + z * c[5]))))
    return _F(1) - _F(2) * half_sine * half_sine, _F(2) * half_sine * half_cosine


@leaf_kernel
def project(vectors: Floats, places_m: Floats, turns: Floats) -> None:
    """Write k·x for each wave and device, less whole turns."""
    for device in range(len(vectors)):
        for wave in range(WAVES):
            k = vectors[device, wave]
            turn = k[0] * places_m[device, 0] + k[1] * places_m[device, 1]
            turns[wave, device] = turn - np.rint(turn)


@leaf_kernel
def link_gains(waves: Waves, env: int, gains: Floats) -> None:
    """Write the power gain of every link, with the devices at ``places_m[0]``."""
    turns, real, imaginary, phase = waves.turns[0], waves.sums[0], waves.sums[1], waves.sums[2]
    project(waves.vectors[env], waves.places_m[0], turns)
    real.fill(0)
    imaginary.fill(0)
    for wave in range(WAVES):
        link, own = np.uint64(0), waves.phases[env, wave]
        for first in range(turns.shape[1]):
            for second in range(first):
                phase[link] = turns[wave, first] + turns[wave, second]
                link += np.uint64(1)
        for index in range(len(gains)):
            cosine, sine = _phasor(own[index] + phase[index])
            real[index] += cosine
            imaginary[index] += sine
    for index in range(len(gains)):
        gains[index] = (real[index] ** 2 + imaginary[index] ** 2) / _F(WAVES)


@leaf_kernel
def sample_link(waves: Waves, env: int, one: int, other: int, scale: float, signal: Floats) -> None:
    """Write ``scale`` times the link's power gain at each sample, from ``waves.turns``."""
    link = max(one, other) * (max(one, other) - 1) // 2 + min(one, other)
    real, imaginary, turns = waves.sums[0], waves.sums[1], waves.turns
    for sample in range(len(signal)):
        real[sample] = imaginary[sample] = 0
    for wave in range(WAVES):
        first = waves.phases[env, wave, link] + turns[0, wave, one] + turns[0, wave, other]
        step = turns[1, wave, one] + turns[1, wave, other]
        for sample in range(len(signal)):
            cosine, sine = _phasor(first + _F(np.int32(sample)) * step)
            real[sample] += cosine
            imaginary[sample] += sine
    for sample in range(len(signal)):
        signal[sample] = (real[sample] ** 2 + imaginary[sample] ** 2) * _F(scale / WAVES)


@leaf_kernel
def bessel_j0(x: float) -> float:
    """The mean of cos(x·sin θ). Past 40 that takes more points, and Hankel's series is as good."""
    if x > 40:
        shift = x - math.pi / 4
        return math.sqrt(2 / (math.pi * x)) * (math.cos(shift) + math.sin(shift) / (8 * x))
    total = 0.0
    for point in range(16):
        total += math.cos(x * math.sin((point + 0.5) * math.pi / 32))
    return total / 16


def match_gains(phases: Array, ends: Array, gains: Floats) -> None:
    """Turn fresh ``phases`` (WAVES × links) as little as it takes to give these ``gains``.

    ``ends`` is what the devices' places add to each phase. It is Newton's method on |h|.
    """
    angles = 2 * np.pi * (phases + ends.astype(np.float64))
    for _ in range(30):
        channel = np.exp(1j * angles).sum(axis=0)
        slopes = np.sin(np.angle(channel) - angles)
        steps = (np.sqrt(WAVES * gains) - np.abs(channel)) / ((slopes**2).sum(axis=0) + 1e-9)
        angles += steps.clip(-0.5, 0.5) * slopes
    phases[:] = (angles / (2 * np.pi) - ends) % 1
