"""The families of emulators. `uq.fit`, model files and both adapters find them here.

A family is a package that calls `register` once, when it is imported.

`uq.fit` cross-validates the families as *candidates*, and returns a *blend*: a weighted average of
their quantile functions. A *recipe* is a fitting method with its options, a *codec* says how one
class is stored, and the *adapters* serve OpenTURNS and chaospy.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from uqplugins.emulators.core.codecs import SHARED_CODECS
from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.support import SUPPORT_CODECS
from uqplugins.storage.codec import Codec
from uqplugins.supports.record import Bounds


@dataclass(frozen=True)
class SharedOptions:
    """What `uq.fit` hands on to each candidate: a seed, and the user's bounds on the outputs."""

    seed: int
    bounds: tuple[Bounds, ...]


@dataclass(frozen=True)
class Candidacy:
    """When and how `uq.fit` tries a family.

    Attributes
    ----------
    recipe : function
        Maps the shared options to the recipe to try.
    order : int
        Candidates are listed by this number, and then by their tags.
    least_sites : int
        With fewer distinct input points it is not tried.
    follows_atoms : bool
        If false, it is not tried on an output that often takes exactly one value.
    local : bool
        Whether it learns nothing of the inputs' tails from the runs elsewhere. If an input law is
        given, studies will integrate over those tails, and so it must improve a blend clearly.
    for_other_shapes : bool
        If true, it is tried only where the residuals of a location and a scale call for it.
    must_lead : bool
        Whether it extrapolates so poorly that it counts only if it is clearly the best.
    checks_itself : bool
        Whether its recipe already retreats from absurd fits, and holds those that blow up.
    fallback : bool
        Whether it is the one family that suits any runs. That one is never left out, and is
        taken unchecked when the runs are too few for a comparison.
    """

    recipe: Callable[[SharedOptions], Recipe]
    order: int = 100
    least_sites: int = 0
    follows_atoms: bool = True
    must_lead: bool = False
    checks_itself: bool = False
    fallback: bool = False
    local: bool = False
    for_other_shapes: bool = False


@dataclass(frozen=True)
class EmulatorFamily:
    """All that the rest of the package needs to know of one kind of emulator.

    Attributes
    ----------
    tag : str
        Its name in model files, which never changes. chaospy gets ``fit_<tag>``.
    emulator : subclass of Emulator
        It takes the input law, and keyword options that include ``independent`` and
        ``progress``. OpenTURNS gets ``<its name>Algorithm``.
    codecs : tuple of Codec
        How its fitted parts are stored.
    recipes : tuple of str
        The values of its ``recipe`` option, if it has one.
    seeded : bool
        Whether it takes ``rng``, which an adapter then draws from its host's generator.
    candidacy : Candidacy, optional
        Without one, `uq.fit` does not try it.
    """

    tag: str
    emulator: type[Any]
    codecs: tuple[Codec, ...]
    recipes: tuple[str, ...] = ()
    seeded: bool = False
    candidacy: Candidacy | None = None

    @property
    def name(self) -> str:
        """What summaries call it."""
        return self.emulator.__name__

    @property
    def is_fallback(self) -> bool:
        """Whether `uq.fit` falls back on it."""
        return self.candidacy is not None and self.candidacy.fallback


_families: dict[str, EmulatorFamily] = {}


def register(family: EmulatorFamily) -> None:
    """Add a family, or raise a ``ValueError`` if it could be confused with another."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", family.tag):
        raise ValueError(f"A family's tag must be a lower-case identifier, not {family.tag!r}.")
    for other in _families.values():
        if family.tag == other.tag or family.name == other.name:
            raise ValueError(f"{family.name} has the tag or the name of {other.name}.")
        if family.is_fallback and other.is_fallback:
            raise ValueError(f"{family.name} cannot be the fallback, since {other.name} is.")
    known = codecs()
    for codec in family.codecs:
        # Families may share a part, but one tag stands for one class.
        if any(codec != c and (codec.tag == c.tag or codec.kind is c.kind) for c in known):
            raise ValueError(f"Another codec has the tag {codec.tag!r}, or its class.")
        known.append(codec)
    _families[family.tag] = family


def unregister(tag: str) -> None:
    """Remove a family, so that it can be defined again."""
    del _families[tag]


def families() -> dict[str, EmulatorFamily]:
    """Return the registered families, by their tags."""
    return dict(_families)


def family_of(emulator: Any) -> EmulatorFamily:
    """Return the family of an emulator; a user's subclass belongs to that of its parent."""
    by_class = {family.emulator: family for family in _families.values()}
    for kind in type(emulator).__mro__:
        if kind in by_class:
            return by_class[kind]
    raise ValueError(
        f"{type(emulator).__name__} is not a registered emulator, so a model file cannot name "
        "it. Register its family, or use pickle."
    )


def codecs() -> list[Codec]:
    """Return the codecs of the shared parts and of every family."""
    of_families = [codec for family in _families.values() for codec in family.codecs]
    return [*SHARED_CODECS, *SUPPORT_CODECS, *of_families]
