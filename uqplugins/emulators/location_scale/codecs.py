"""How the first stage's parts are stored. Tags and fields are the file format.

The *first stage* is the fit of a location and a scale. A `Codec` gives a class its tag and lists
its stored fields; ``attributes`` maps a field to its attribute where the two names differ.
"""

from uqplugins.emulators.location_scale.refit import Scoring
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.storage.codec import Codec

LOCATION_SCALE_CODECS = (
    Codec(
        "location_scale/scale",
        Scale,
        ("expansion", "linear", "log_level", "log_range"),
        attributes={"log_level": "log_typical"},
    ),
    Codec("location_scale/scoring", Scoring, ("freedom", "log_variances")),
)
