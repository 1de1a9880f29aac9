"""Use a built wheel as a stranger would: from another folder, and with no write access to it."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

SCRIPT = """
import sys, numpy, uqplugins as uq
assert uq.__file__.startswith(sys.argv[1]), uq.__file__
assert not {"openturns", "chaospy", "matplotlib", "statsmodels"} & set(sys.modules)
import uqplugins.chaospy, uqplugins.openturns
x = numpy.linspace(0, 1, 99)
model = uq.GLaM().fit(x, 3 * x + numpy.random.default_rng(0).normal(0, 0.1, 99))
assert abs(model.predict(0.5) - 1.5) < 0.1
"""


def main(wheel):
    with tempfile.TemporaryDirectory() as folder:
        site, cache = Path(folder, "site"), Path(folder, "cache")
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
        subprocess.run([*install, "--target", site, wheel], check=True)
        assert (site / "uqplugins" / "py.typed").exists()
        for package in list(site.rglob("__init__.py")):  # Unlike a permission, this stops root too.
            (package.parent / "__pycache__").touch()
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        environment |= {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(cache), "HOME": folder}
        for notices in (1, 0):
            command = [sys.executable, "-c", SCRIPT, str(site)]
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stderr
            assert done.stderr.count("compiling kernels") == notices, done.stderr
        assert not list(Path(folder).rglob("simplex*.nbi")), "GLaM compiled QRGMM's solver."
    print("The wheel works.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
