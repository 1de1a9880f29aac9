"""How the parts of both stages are stored. Tags and fields are the file format."""

from uqplugins.emulators.location_scale.codecs import LOCATION_SCALE_CODECS
from uqplugins.emulators.standardised.residual_process import ResidualProcess
from uqplugins.storage.codec import Codec

STANDARDISED_FIELDS = ("warp", "ranks", "location", "scale", "shape_basis", "process", "bounds")

STANDARDISED_CODECS = (
    *LOCATION_SCALE_CODECS,
    Codec(
        "standardised/residual_process",
        ResidualProcess,
        ("baseline", "slopes", "lows", "highs", "degree", "share"),
    ),
)
