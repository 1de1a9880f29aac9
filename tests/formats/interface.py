"""Describe the public names of the installed package, as data that a later release must honour."""

import dataclasses
import importlib
import inspect

MODULES = ("uqplugins", "uqplugins.openturns", "uqplugins.chaospy", "uqplugins.problems")

# The reference shows these under their own paths. Their constructors are not public.
RESULTS = (
    "uqplugins.quantiles.estimation.QuantileEstimate",
    "uqplugins.quantiles.confidence_sets.QuantileInterval",
    "uqplugins.quantiles.confidence_sets.QuantileRegion",
    "uqplugins.studies.reliability.FailureProbability",
    "uqplugins.studies.fragility.FragilityCurve",
    "uqplugins.studies.sensitivity.SobolIndices",
    "uqplugins.studies.selection.Selection",
    "uqplugins.studies.resampling.BootstrapInterval",
    "uqplugins.studies.validation.Validation",
    "uqplugins.openturns.quantiles.SurrogateQuantileResult",
)
OTHERS = ("uqplugins.openturns.algorithms.FittingAlgorithm",)
OPERATORS = ("__init__", "__call__", "__getitem__")


def public_paths():
    offered = [f"{m}.{name}" for m in MODULES for name in importlib.import_module(m).__all__]
    return [*offered, *RESULTS, *OTHERS]


def resolve(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def parameters(function):
    """Return each parameter's name, kind and default; a required one has the default None."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def is_ours(kind):
    return kind.__module__.partition(".")[0] == "uqplugins"


def members(kind):
    """Return the parameters of a class's own public methods, and None for its attributes."""
    found = {}
    if dataclasses.is_dataclass(kind):
        found |= {f.name: None for f in dataclasses.fields(kind) if not f.name.startswith("_")}
    for name in dir(kind):
        owner = next((base for base in kind.__mro__ if name in vars(base)), object)
        hosts_hook = name.startswith("set_") and name.endswith("_request")  # scikit-learn's.
        if is_ours(owner) and not hosts_hook and (name in OPERATORS or not name.startswith("_")):
            member = getattr(kind, name)
            found[name] = parameters(member) if inspect.isroutine(member) else None
    return found


def describe(path):
    thing = resolve(path)
    if inspect.isclass(thing):
        offered = members(thing)
        if path in RESULTS:
            del offered["__init__"]
        public = resolve("uqplugins.__all__")
        bases = [
            base.__name__
            for base in thing.__mro__[1:-1]
            if base.__name__ in public or not (is_ours(base) or base.__name__ in ("ABC", "Generic"))
        ]
        return {"members": offered, "bases": bases}
    if inspect.isroutine(thing):
        return {"parameters": parameters(thing)}
    return {"instance of": type(thing).__name__}
