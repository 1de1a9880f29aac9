"""The kernels' cache, code pages, and limits on memory."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import uqplugins as uq
from uqplugins.memory import cgroup_limits

PACKAGE = Path(uq.__file__).parent
CALLER = """
from uqplugins.solvers.callee import step
from uqplugins.solvers.compilation import kernel

@kernel
def total(x):
    return step(x)
"""
CALLEE = """
from uqplugins.solvers.compilation import kernel

@kernel
def step(x):
    return x + {}
"""
# Room for numba's index of a kernel, and none for its code.
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2500, 2500))\n"


@pytest.fixture
def call_kernel(tmp_path):
    """Return a function that sets a callee's constant, and calls its caller in a new process."""
    solvers = tmp_path / "uqplugins" / "solvers"
    solvers.mkdir(parents=True)
    for name in ("compilation.py", "kernel_cache.py", "steps.py"):
        shutil.copy(PACKAGE / "solvers" / name, solvers)
    (solvers.parent / "__init__.py").touch()
    (solvers / "caller.py").write_text(CALLER)

    def call(constant, first=""):
        (solvers / "callee.py").write_text(CALLEE.format(constant))
        code = first + "from uqplugins.solvers.caller import total; print(total(0))"
        done = subprocess.run(
            [sys.executable, "-B", "-c", code],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stderr
        return int(done.stdout), "compiling" in done.stderr

    return call


def test_the_cache_serves_until_a_callee_changes_or_it_is_damaged(call_kernel, tmp_path):
    assert [call_kernel(1), call_kernel(1), call_kernel(2)] == [(1, True), (1, False), (2, True)]
    entries = list((tmp_path / "cache").rglob("*.nb?"))
    assert len(entries) == 4  # The first version's are gone.
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:50])
    assert [call_kernel(2), call_kernel(2)] == [(2, True), (2, False)]


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_costs_time_and_never_brings_back_old_code(call_kernel):
    assert [call_kernel(1), call_kernel(2, FULL_DISK)] == [(1, True), (2, True)]
    assert call_kernel(2) == (2, True)


def test_kernels_call_only_what_the_digest_covers():
    """A kernel outside ``solvers`` may call those, and the kernels of its own folder."""
    users = [
        path for path in PACKAGE.rglob("*.py") if "solvers.compilation" in path.read_text("utf-8")
    ]
    assert {path.relative_to(PACKAGE).parts[0] for path in users} == {"solvers", "problems"}


def test_all_our_text_fits_a_windows_code_page():
    reads_users_text = {"sheets.py", "numerals.py", "names.py"}
    for path in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and node not in docstrings and path.name not in reads_users_text:
                assert node.value.encode("cp1252", "replace").decode("cp1252") == node.value, path


def test_a_users_names_stay_text_in_html():
    name = "<img src=x>"
    x = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]
    model = uq.QRGMM().fit({name: x}, {name + "y": [v % 5 for v in x]})
    for shown in (model, uq.validate(model)):
        assert "&lt;img" in shown._repr_html_()
        assert "<img" not in shown._repr_html_()


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step\n", {"job/memory.max": "4096\n", "job/step/memory.max": "max\n"}),
        ("0::/\n", {"memory.max": "4096\n"}),
        ("5:cpu:/\n4:memory:/docker/1\n", {"memory/memory.limit_in_bytes": "4096\n"}),
    ],
    ids=["batch job", "container", "version 1"],
)
def test_the_limits_of_control_groups_are_found(tmp_path, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(cgroup_limits(tmp_path / "membership", tmp_path)) == [4096]


def test_a_request_is_held_to_the_limit_of_the_process(monkeypatch):
    monkeypatch.setattr("uqplugins.checks.memory_limit", lambda: 1e8)
    with pytest.raises(uq.TooLargeError, match=r"may have 0\.1 GB"):
        uq.design(uq.problems.beam.inputs, 10**7)
