"""A simulator that is a program: it reads an input file and a seed, and writes a result file.

One run crashes and one hangs. The others finish, and the same call then makes those two alone.
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot
from openturns import coupling_tools

import uqplugins as uq

# The paths are absolute, since a cluster's workers start in other folders.
SOLVER = Path(__file__).resolve().parent / "crack_solver"
PROGRAM = [sys.executable, "-I", str(SOLVER / "solver.py")]  # Yours: ["/opt/solver/bin/solve"].
STUDY = Path("output", "cracks").resolve()
TIME_LIMIT = 3  # Seconds.


def simulator(x: np.ndarray, rng: np.random.Generator) -> float:
    """Make one run in a new folder, where no earlier result can be mistaken for its own."""
    seed = rng.integers(2**31)
    folder = Path(tempfile.mkdtemp(prefix=f"seed-{seed}-", dir=STUDY))
    template, input_file = str(SOLVER / "input.template"), str(folder / "input.txt")
    coupling_tools.replace(template, input_file, ["@STRESS@", "@FLAW@"], x.tolist())
    if problem := execute([*PROGRAM, "input.txt", str(seed)], folder):
        raise RuntimeError(f"seed {seed} {problem}")
    # coupling_tools.get_value would read both 1.5D+03 and 1,5 wrongly, where float refuses them.
    (life,) = re.findall(r"life_in_kilocycles =(.*)", (folder / "result.txt").read_text())
    return float(life)


def execute(arguments: list[str], folder: Path) -> str | None:
    """Run the program with no shell, and say what went wrong, if anything did."""
    with (folder / "log.txt").open("w") as log:
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        # In a session of its own, it finishes after Ctrl-C, and can be stopped with its children.
        process = subprocess.Popen(arguments, cwd=folder, start_new_session=True, **streams)
    try:
        status = process.wait(TIME_LIMIT)
    except subprocess.TimeoutExpired:
        if os.name == "posix":
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.wait()
        return f"was stopped after {TIME_LIMIT} s"
    return f"ended with status {status}; see its log.txt" if status else None


def workers() -> Any:
    """Return a dask cluster's client, if one is named. Else threads, which only wait."""
    if address := os.environ.get("DASK_SCHEDULER_ADDRESS"):
        from distributed import Client

        return Client(address)
    return ThreadPoolExecutor(4)


inputs = ot.JointDistribution([ot.Uniform(80, 120), ot.Uniform(0.5, 2)])
inputs.setDescription(["stress", "flaw"])
X = uq.design(inputs, 50, rng=0)
STUDY.mkdir(parents=True, exist_ok=True)
options = {"journal": STUDY / "runs.csv", "rng": 1, "vectorized": False, "simulator_version": "1"}

with workers() as executor:
    try:
        life = uq.run(simulator, X, executor, **options)
    except uq.RunError as error:
        print(error, end="\n\n")
        life = uq.run(simulator, X, executor, **options)  # As would starting the script again.
print(f"{len(life)} lives from {len(list(STUDY.glob('seed-*')))} starts of the program.")

model = uq.GLaM(inputs).fit(X, {"life": life})
print(f"At 100 MPa and 1 mm, 5% of plates fail by {model.quantile([100, 1], 0.05):.0f} kilocycles.")

figure, ax = plt.subplots(figsize=(6.5, 4), layout="constrained")
stresses = np.linspace(80, 120, 50)
low, median, high = model.quantile(np.c_[stresses, np.ones(50)], [0.05, 0.5, 0.95]).T
ax.fill_between(stresses, low, high, color="0.88", label="90% of lives, at a flaw of 1 mm")
ax.plot(stresses, median, color="0.3", label="their median")
figure.colorbar(ax.scatter(X[:, 0], life, c=X[:, 1], s=16), label="each run's flaw, mm")
ax.set(xlabel="stress range, MPa", ylabel="life, kilocycles")
ax.legend()
figure.savefig("output/external_program.png", dpi=100)
