"""How the parts that every family uses are stored. Tags and fields are the file format.

A `Codec` gives a class its tag in model files, and lists the fields to write. `Supplied` marks an
attribute that a file cannot hold, and that the user must pass to ``load`` again.
"""

from uqplugins.chaos.bases import (
    ChaosBasis,
    DampedBasis,
    ExtendedBasis,
    FunctionBasis,
    MonomialBasis,
    RotatedBasis,
)
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.families import Family
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.categories import CATEGORY_CODECS
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.held import Held
from uqplugins.inputs.input_maps import Compression, InputMap, Transport
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete, LogNormal, Mixed, Normal, Tabulated, Uniform
from uqplugins.laws.envelope import Envelope
from uqplugins.laws.marginal_ranks import RankWarp
from uqplugins.laws.warps import Warp
from uqplugins.storage.codec import Codec, Supplied

_DEPENDENT_LAW = Supplied(
    attribute="host",
    argument="inputs",
    reason="its inputs are dependent, and the file cannot hold their law",
    unless="marginals",
)
_BASIS_FUNCTION = Supplied(
    attribute="function",
    argument="basis",
    reason="its basis is a function, which the file cannot hold",
)

SHARED_CODECS = (
    Codec("chain", Chain, ("links", "dependent", "ranges", "scored"), optional=("scored",)),
    Codec("held", Held, ("fit", "envelope")),
    Codec("held/envelope", Envelope, ("median", "range")),
    Codec(
        "runs",
        Runs,
        (
            "X",
            "Y",
            "weights",
            "input_names",
            "output_names",
            "named",
            "earlier_outputs",
            "categories",
            "earlier_are_scores",
        ),
        optional=("categories", "earlier_are_scores"),
    ),
    *CATEGORY_CODECS,
    Codec("input_law", InputLaw, ("dimension", "names", "marginals"), supplied=_DEPENDENT_LAW),
    Codec("marginal/discrete", Discrete, ("values", "probabilities")),
    Codec("marginal/lognormal", LogNormal, ("shift", "scale", "sigma")),
    Codec("marginal/mixed", Mixed, ("scores", "values", "low", "high")),
    Codec("marginal/normal", Normal, ("mean", "std")),
    Codec("marginal/tabulated", Tabulated, ("scores", "values", "low", "high")),
    Codec("marginal/uniform", Uniform, ("low", "high")),
    Codec("input_map", InputMap, ("warps", "dependence")),
    Codec("input_map/compression", Compression, ("centre", "spread")),
    Codec("input_map/transport", Transport, ("source", "target")),
    Codec("polynomials", Family, ("centre", "spread", "recurrence")),
    Codec("basis/chaos", ChaosBasis, ("input_map", "families", "indices")),
    Codec("basis/damped", DampedBasis, ("base", "root", "simple", "fallback", "terms")),
    Codec("basis/extended", ExtendedBasis, ("base", "centres", "spreads", "terms")),
    Codec("basis/function", FunctionBasis, ("terms",), supplied=_BASIS_FUNCTION),
    Codec("basis/monomial", MonomialBasis, ("exponents", "coefficients")),
    Codec("basis/rotated", RotatedBasis, ("base", "rotation")),
    Codec("expansion", Expansion, ("basis", "coefficients")),
    Codec("warp", Warp, ("centre", "spread", "bend")),
    Codec("warp/ranks", RankWarp, ("knots", "values", "edges")),
)
