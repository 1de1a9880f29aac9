"""How categories are stored. Tags and fields are the file format."""

from uqplugins.categories import Category
from uqplugins.emulators.core.categories.encoding import Encoding, Score
from uqplugins.emulators.core.categories.model import Encoded
from uqplugins.inputs.categorical import Labelled
from uqplugins.storage.codec import Codec

CATEGORY_CODECS = (
    Codec("category", Category, ("position", "labels")),
    Codec("category/encoded", Encoded, ("fit", "encoding")),
    Codec("category/encoding", Encoding, ("scores", "inputs")),
    Codec("category/score", Score, ("category", "name", "means", "deviations", "values")),
    Codec("marginal/labelled", Labelled, ("values", "probabilities", "labels")),
)
