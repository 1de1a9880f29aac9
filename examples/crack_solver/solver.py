"""Stands for your executable: ``solver.py INPUT_FILE SEED`` writes a fatigue life to result.txt.

A crack grows by Paris' law. Like a real solver it has mishaps: the first run at the very highest
stresses crashes, and the first at the very smallest flaws hangs.
"""

import math
import random
import sys
import time
from pathlib import Path

CYCLES_A_BLOCK = 1000
MOST_BLOCKS = 100_000
PARIS_CONSTANT = 1e-11  # Metres a cycle, at a stress intensity of 1 MPa √m.
PARIS_EXPONENT = 3
EDGE_FACTOR = 1.12


def read_input(path: str) -> dict[str, float]:
    lines = [line for line in Path(path).read_text().splitlines() if not line.startswith("#")]
    return {name.strip(): float(value) for name, value in (line.split("=") for line in lines)}


def happens_once(mishap: str) -> bool:
    """Tell whether this is the first time, by a mark beside the runs' folders."""
    mark = Path("..", f"has-{mishap}")
    is_first = not mark.exists()
    mark.touch()
    return is_first


def life(stress: float, length: float, critical_length: float, rng: random.Random) -> float:
    """Return the cycles until the crack is critical. Lengths are in metres."""
    material = PARIS_CONSTANT * rng.lognormvariate(0, 0.2)
    for block in range(MOST_BLOCKS):
        intensity = EDGE_FACTOR * stress * rng.weibullvariate(1, 4) * math.sqrt(math.pi * length)
        growth = CYCLES_A_BLOCK * material * intensity**PARIS_EXPONENT
        if length + growth >= critical_length:
            return CYCLES_A_BLOCK * (block + (critical_length - length) / growth)
        length += growth
    sys.exit("the crack does not grow")


if __name__ == "__main__":
    given = read_input(sys.argv[1])
    stress, flaw = given["stress_range_mpa"], given["first_flaw_mm"]
    if stress > 119.2 and happens_once("crashed"):
        sys.exit("lost the licence server")
    if flaw < 0.53 and happens_once("hung"):
        time.sleep(600)
    rng = random.Random(int(sys.argv[2]))
    cycles = life(stress, flaw / 1000, given["critical_length_mm"] / 1000, rng)
    Path("result.txt").write_text(f"converged\nlife_in_kilocycles = {cycles / 1000!r}\n")
