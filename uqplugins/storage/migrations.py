"""Bring the document of an older model file up to the present format, one version at a time.

A migration works on JSON values alone, so that it holds whatever becomes of the classes.
The *document* is the file's JSON part, and a *node* is any value in it. An object's node has its
``fields``, and a *tag*: a name for its class that stays the same when the class is renamed.
"""

from collections.abc import Callable
from typing import Any

from uqplugins.storage.container import VERSION

Document = dict[str, Any]

# Version 1 stored the names of classes where version 2 has tags.
FAMILY_TAGS = {"QRGMM": "qrgmm", "GLaM": "glam", "NeuralQRGMM": "neural_qrgmm", "Blend": "blend"}
PART_TAGS = {
    "Chain": "chain",
    "Runs": "runs",
    "InputLaw": "input_law",
    "Discrete": "marginal/discrete",
    "LogNormal": "marginal/lognormal",
    "Normal": "marginal/normal",
    "Tabulated": "marginal/tabulated",
    "Uniform": "marginal/uniform",
    "Chart": "input_map",
    "Compression": "input_map/compression",
    "Transport": "input_map/transport",
    "Family": "polynomials",
    "Expansion": "expansion",
    "ChaosBasis": "basis/chaos",
    "ExtendedBasis": "basis/extended",
    "FunctionBasis": "basis/function",
    "MonomialBasis": "basis/monomial",
    "RotatedBasis": "basis/rotated",
    "Warp": "warp",
    "RankWarp": "warp/ranks",
    "Scale": "location_scale/scale",
    "Scoring": "location_scale/scoring",
    "ResidualProcess": "standardised/residual_process",
    "StandardisedQuantiles": "qrgmm/standardised",
    "QuantileGrid": "qrgmm/grid",
    "LambdaExpansions": "glam/expansions",
    "Shape": "glam/shape",
    "NeuralQuantiles": "neural_qrgmm/quantiles",
    "Ensemble": "neural_qrgmm/networks",
    "Blended": "blend/average",
    "Candidate": "blend/member",
}


def migrate(document: Document) -> Document:
    """Return the document as the present version of the format would have it."""
    for version in range(document["version"], VERSION):
        document = _TO_NEXT_VERSION[version](document) | {"version": version + 1}
    return document


def _from_version_1(document: Document) -> Document:
    """Replace class names by tags, and lift the parts of the fit to the top.

    Version 1 lacks the factors by which the fit's error was measured to exceed its estimate, and
    the user's order of the runs: both are left empty. The ``witness`` is a few saved predictions.
    """
    fitted = document["fitted"]["fields"]
    options = {name: _tagged(node) for name, node in document["options"].items()}
    first_link = fitted["chain"]["fields"]["links"][0]  # The first output's fitted law.
    if first_link["type"] == "QuantileGrid" and options.get("recipe") == "default":
        # Only a user's regressor gave a grid, of quantiles at the levels j / m, under the default
        # method. A file cannot hold that code, so a placeholder records that it is lost.
        lost = {"tag": "qrgmm/lost_regressor", "fields": {}}
        options |= {"regressor": lost, "m": first_link["fields"]["m"]}
    return {
        "emulator": FAMILY_TAGS[document["emulator"]],
        "options": options,
        "inputs": _tagged(document["inputs"]),
        **{name: _tagged(fitted[name]) for name in ("runs", "chain", "notes", "fences")},
        "error_factors": [],
        "rows_as_given": None,
        "witness": document["witness"],
    }


def _tagged(node: Any) -> Any:
    """Return a node of version 1, and all below it, as nodes of version 2.

    A field that was renamed gets its new name, and one that was added gets a neutral value.
    """
    if isinstance(node, list):
        return [_tagged(item) for item in node]
    if not isinstance(node, dict) or "type" not in node:
        return node
    fields = {name: _tagged(child) for name, child in node["fields"].items()}
    if node["type"] == "ChaosBasis":
        fields["input_map"] = fields.pop("chart")
    if node["type"] == "Tabulated":
        fields |= {"low": {"float": "-inf"}, "high": {"float": "inf"}}
    if node["type"] == "Blended":
        fields["error_factor"] = None
    if node["type"] == "Candidate":
        fields["family"] = FAMILY_TAGS[fields.pop("name")]
    return {"tag": PART_TAGS[node["type"]], "fields": fields}


_TO_NEXT_VERSION: dict[int, Callable[[Document], Document]] = {1: _from_version_1}
