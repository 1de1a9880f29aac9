"""Install from a git URL, a wheel and a source archive, and run the README's studies from each.

Each goes into an empty environment outside the checkout, with its dependencies. All are of the last
commit.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from docs.printed import ROOT, agree

STUDY = re.compile(r"^```python\n(.*?)^```\n\n```text\n(.*?)^```", re.DOTALL | re.MULTILINE)


def call(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def environment_with(requirement, folder):
    """Return the command that starts Python there, deaf to PYTHONPATH and to the present folder."""
    call(sys.executable, "-m", "venv", "environment", folder=folder)
    python = (Path(folder, "environment", "bin", "python"), "-I")
    call(*python, "-m", "pip", "install", "--no-compile", requirement, folder=folder)
    call(*python, "-m", "pip", "check", folder=folder)
    return python


def check(label, requirement):
    studies = STUDY.findall((ROOT / "README.md").read_text("utf-8"))
    assert studies
    with tempfile.TemporaryDirectory() as folder:
        python = environment_with(requirement, folder)
        place = call(*python, "-c", "import uqplugins; print(uqplugins.__file__)", folder=folder)
        assert Path(place.strip()).resolve().is_relative_to(Path(folder).resolve()), place
        for code, shown in studies:
            printed = call(*python, "-c", code, folder=folder)
            assert agree(shown, printed), f"The README shows\n{shown}\nand not\n{printed}"
    print(f"From {label}, the README's {len(studies)} studies print what it shows.", flush=True)


def main():
    with tempfile.TemporaryDirectory() as folder:
        call("git", "clone", ROOT, "clone", folder=folder)
        call(*environment_with("build", folder), "-m", "build", "clone", folder=folder)
        (wheel,) = Path(folder).glob("clone/dist/*.whl")
        (archive,) = Path(folder).glob("clone/dist/*.tar.gz")
        check("a git URL", f"git+{ROOT.as_uri()}")
        check("the wheel", wheel)
        check("the source archive", archive)


if __name__ == "__main__":
    main()
