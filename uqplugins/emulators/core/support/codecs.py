"""How a support is stored. Tags and fields are the file format."""

from uqplugins.emulators.core.support.supported import Supported
from uqplugins.grids import FewValues, WholeNumbers
from uqplugins.storage.codec import Codec
from uqplugins.supports.record import Bound, MovingBound, Support

SUPPORT_CODECS = (
    Codec("supported", Supported, ("fit", "support")),
    Codec(
        "support", Support, ("low", "high", "moving", "grid", "continued"), optional=("continued",)
    ),
    Codec("support/bound", Bound, ("position", "has_atom", "declared", "knee")),
    Codec(
        "support/moving",
        MovingBound,
        ("expansion", "is_upper", "tolerance", "decimals", "extent", "box"),
    ),
    Codec("support/whole", WholeNumbers, ()),
    Codec("support/values", FewValues, ("values",)),
)
