"""`uq.fit`: compare the registered families by cross-validation, and blend the best."""

from uqplugins.emulators.automatic.estimator import Blend, fit
from uqplugins.emulators.automatic.model import Blended, Member
from uqplugins.emulators.core.registry import EmulatorFamily, register
from uqplugins.storage.codec import Codec

__all__ = ["Blend", "fit"]

_CODECS = (
    Codec(
        "blend/average",
        Blended,
        ("candidates", "crps", "bounds", "converged", "error_factor"),
        attributes={"candidates": "members"},
    ),
    Codec("blend/member", Member, ("family", "crps", "weight", "fit")),
)

register(EmulatorFamily("blend", Blend, _CODECS, seeded=True))
