"""Every public function and class says what goes in and what comes out, and has an example."""

import doctest
import inspect
import re

import pytest

from tests.formats import interface

PATHS = [
    path
    for path in interface.public_paths()
    if inspect.isclass(interface.resolve(path)) or inspect.isroutine(interface.resolve(path))
]


def sections(docstring):
    """Return the text under each numpydoc heading."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(docstring or ""), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(section):
    """Return the names that head the entries of a section."""
    heads = [line.partition(" :")[0] for line in section.splitlines() if line[:1].strip()]
    return {name.strip(" *\\") for head in heads for name in head.split(",")}


def arguments(path):
    thing = interface.resolve(path)
    if inspect.isclass(thing):
        constructor = interface.describe(path)["members"].get("__init__") or []
        is_built_by_users = not issubclass(thing, BaseException)
        return {name for name, _, _ in constructor[1:] if is_built_by_users}
    return set(inspect.signature(thing).parameters)


@pytest.mark.parametrize("path", PATHS)
def test_docstring(path):
    thing = interface.resolve(path)
    found = sections(thing.__doc__)
    assert described(found.get("Parameters", "")) == arguments(path)
    if inspect.isroutine(thing):
        assert "Returns" in found
    examples = doctest.DocTestParser().get_examples(found.get("Examples", ""))
    assert any(example.want for example in examples), "no example shows a result"
    assert not any(doctest.SKIP in example.options for example in examples)
