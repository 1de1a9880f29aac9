"""Turn a tree of records into JSON values and arrays, and back.

A *record* is an instance of a dataclass. A *node* is the JSON value that stands for a value.

| Value                        | Its node                          |
|------------------------------|-----------------------------------|
| None, a bool, number or text | itself                            |
| An infinite float or NaN     | ``{"float": "inf"}``              |
| A tuple or list              | a list, which is read as a tuple  |
| An array                     | ``{"array": its position}``       |
| A record that has a `Codec`  | ``{"tag": ..., "fields": {...}}`` |

Tags and field names belong to the file format. Classes and their attributes may be moved or
renamed, as long as their codec keeps its ``tag`` and ``fields``.
"""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uqplugins.errors import ModelFileError


@dataclass(frozen=True)
class Supplied:
    """An attribute that is code, which a file cannot hold and the user gives again on loading.

    Attributes
    ----------
    attribute : str
        Its name in the record.
    argument : str
        The argument of ``load`` that supplies it.
    reason : str
        Why it is needed, for the error that asks for it.
    unless : str, optional
        A stored field that makes it needless, when that is not None.
    """

    attribute: str
    argument: str
    reason: str
    unless: str | None = None


@dataclass(frozen=True)
class Codec:
    """How the records of one class are stored.

    Attributes
    ----------
    tag : str
        The name under which files know them.
    kind : dataclass
        Their class.
    fields : tuple of str
        The names under which files know its attributes.
    attributes : mapping
        Maps a field to its attribute, where their names differ.
    supplied : Supplied, optional
        An attribute that is not stored.
    optional : tuple of str
        Those of the fields that a file leaves out when they are empty, which is their default.
    """

    tag: str
    kind: type
    fields: tuple[str, ...]
    attributes: Mapping[str, str] = field(default_factory=dict)
    supplied: Supplied | None = None
    optional: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # An attribute that was left out would come back as its default, in silence.
        covered = {self.attribute_of(name) for name in self.fields}
        if self.supplied is not None:
            covered.add(self.supplied.attribute)
        expected = {attribute.name for attribute in dataclasses.fields(self.kind)}
        if covered != expected:
            raise ValueError(
                f"The codec {self.tag!r} covers {sorted(covered)}, but {self.kind.__name__} has "
                f"{sorted(expected)}."
            )

    def attribute_of(self, stored_field: str) -> str:
        """Return the name of the attribute that a field holds."""
        return self.attributes.get(stored_field, stored_field)


class Encoder:
    """Turns values into nodes, and collects the ``arrays`` to which these refer."""

    def __init__(self, codecs: Iterable[Codec]) -> None:
        self._codecs = {codec.kind: codec for codec in codecs}
        self.arrays: list[np.ndarray] = []

    def encode(self, value: Any) -> Any:
        """Return the node of ``value``, or raise a ``ValueError`` if no file can hold it."""
        if type(value) in self._codecs:
            return self._encode_record(value, self._codecs[type(value)])
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
            self.arrays.append(value)
            return {"array": len(self.arrays) - 1}
        if type(value) in (tuple, list):
            return [self.encode(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        raise ValueError(
            "A model file holds numbers and no code, so it cannot hold this model's "
            f"{type(value).__name__}. Use pickle for this model."
        )

    def _encode_record(self, record: Any, codec: Codec) -> dict[str, Any]:
        values = {name: getattr(record, codec.attribute_of(name)) for name in codec.fields}
        stored = [name for name in values if name not in codec.optional or values[name]]
        fields = {name: self.encode(values[name]) for name in stored}
        return {"tag": codec.tag, "fields": fields}


class Decoder:
    """Turns nodes into values. It builds only the classes of its codecs, and runs nothing else.

    ``arguments`` are the user's values for the `Supplied` attributes; None means not given.
    """

    def __init__(
        self, codecs: Iterable[Codec], arrays: list[np.ndarray], arguments: Mapping[str, Any]
    ) -> None:
        self._codecs = {codec.tag: codec for codec in codecs}
        self._arrays = arrays
        self._arguments = arguments

    def decode(self, node: Any) -> Any:
        """Return the value of ``node``."""
        if isinstance(node, list):
            return tuple(self.decode(item) for item in node)
        if not isinstance(node, dict):
            return node
        if "array" in node:
            return self._arrays[node["array"]]
        if "float" in node:
            return float(node["float"])
        return self._decode_record(node["tag"], node["fields"])

    def _decode_record(self, tag: str, fields: dict[str, Any]) -> Any:
        if tag not in self._codecs:
            raise ModelFileError(
                f"The model has a part of the unknown kind {tag!r:.60}. Import the package that "
                "defines it before loading, or upgrade uqplugins."
            )
        codec = self._codecs[tag]
        if set(fields) | set(codec.optional) != set(codec.fields):
            raise ValueError(f"{tag} has the fields {sorted(fields)}, not {sorted(codec.fields)}")
        values = {codec.attribute_of(name): self.decode(node) for name, node in fields.items()}
        if codec.supplied is not None:
            values[codec.supplied.attribute] = self._supply(codec.supplied, fields)
        return codec.kind(**values)

    def _supply(self, supplied: Supplied, fields: dict[str, Any]) -> Any:
        # What the file holds itself prevails, so that a wrong argument can't replace it.
        if supplied.unless is not None and fields[supplied.unless] is not None:
            return None
        value = self._arguments[supplied.argument]
        if value is None:
            raise ModelFileError(
                f"Load this model with load(path, {supplied.argument}=...): {supplied.reason}."
            )
        return value
