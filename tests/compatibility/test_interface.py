"""Every name that a release offered is still there, and still takes the same arguments."""

import functools
import json
import subprocess
import sys

import numpy as np
import openturns as ot
import pytest

import uqplugins as uq
from tests.formats import contents, interface
from tests.formats.write import FOLDER

RELEASED = json.loads((FOLDER / "0.1.0-interface.json").read_text())
DESIGNS = json.loads((FOLDER / "0.1.0-designs.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(released, present):
    """List the ways in which a call that suited the released parameters could now fail."""
    faults = []
    by_name = {name: (kind, default) for name, kind, default in present}
    for name, kind, default in released:
        if by_name.get(name) != (kind, default):
            faults.append(f"{name} was {kind, default} and is {by_name.get(name)}")
    before, now = ([p[0] for p in listed if p[1] in POSITIONAL] for listed in (released, present))
    if now[: len(before)] != before:
        faults.append(f"the order was {before} and is {now}")
    for name, kind, default in present:
        is_new = name not in [p[0] for p in released]
        if is_new and default is None and not kind.startswith("VAR"):
            faults.append(f"{name} is new and has no default")
    return faults


@pytest.mark.parametrize("path", RELEASED)
def test_released_name(path):
    released, present = RELEASED[path], interface.describe(path)
    assert present.keys() == released.keys()
    assert present.get("instance of") == released.get("instance of")
    assert breaks(released.get("parameters", []), present.get("parameters", [])) == []
    assert set(released.get("bases", [])) <= set(present.get("bases", []))
    for name, parameters in released.get("members", {}).items():
        assert (present["members"][name] is None) == (parameters is None), name
        assert breaks(parameters or [], present["members"][name] or []) == [], name


def test_released_names_are_still_exported():
    assert set(RELEASED) <= set(interface.public_paths())


@pytest.mark.parametrize(
    "changed",
    [
        lambda y, x, *, rng=None: None,
        lambda x, y, *, rng=0: None,
        lambda x, y, *, seed=None: None,
        lambda x, *, y, rng=None: None,
        lambda x, y, *, rng=None, size: None,
    ],
)
def test_the_comparison_sees_a_break(changed):
    released = interface.parameters(lambda x, y, *, rng=None: None)
    assert breaks(released, interface.parameters(changed))
    assert not breaks(released, interface.parameters(lambda x, y, z=1, *, rng=None, k=2: None))


def test_the_references_paths_are_reached_from_the_top_package_alone():
    script = "import uqplugins\n" + "\n".join(interface.RESULTS + interface.OTHERS)
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_results_are_of_the_classes_that_the_reference_shows():
    sample = np.random.default_rng(0).normal(size=2000)
    shown = functools.reduce(getattr, ["quantiles", "confidence_sets", "QuantileInterval"], uq)
    assert type(uq.quantile_interval(sample, 0.5)) is shown


@pytest.mark.parametrize(
    ("key", "default"),
    [
        ("QRGMMAlgorithm-DefaultRecipe", "default"),
        ("GLaMAlgorithm-DefaultRecipe", "default"),
        ("GLaMAlgorithm-DefaultShapeFloor", "-0.3"),
        ("NeuralQRGMMAlgorithm-DefaultEnsembleSize", "5"),
        ("EmulatorResult-ProjectionTolerance", "0.001"),
        ("EmulatorResult-DefaultPointNumber", "101"),
        ("SurrogateQuantileAlgorithm-DefaultMethod", "active"),
        ("SurrogateQuantileAlgorithm-DefaultConfidenceLevel", "0.9"),
    ],
)
def test_released_settings(key, default):
    assert ot.ResourceMap.Get(key) == default


@pytest.mark.parametrize("case", DESIGNS)
def test_an_integer_seed_keeps_its_design(case):
    np.testing.assert_allclose(contents.design(*case.split()), DESIGNS[case], rtol=1e-10)
