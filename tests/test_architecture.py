"""Rules of the layout that import-linter cannot state. A package here is one folder."""

import ast
import importlib
import inspect
import pkgutil
from collections import defaultdict
from pathlib import Path

import pytest

import uqplugins

ROOT = Path(uqplugins.__file__).parent
MOST_MODULES = 18
OWN = ("self", "cls", "super()")
# Documented members of the standard library, which only look private.
FOREIGN = {"_getframe", "_replace", "_asdict", "_fields"}
# Those of numba and dask for which they offer no other way.
FOREIGN |= {"_cache", "_impl", "_kwargs"}


def is_private(name):
    return name.startswith("_") and not name.endswith("_") and name != "_"


def defined_names(tree):
    """Yield the names that a module defines: of functions, classes, variables and attributes."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            is_own = isinstance(node.value, ast.Name) and node.value.id == "self"
            if is_own:
                yield node.attr


def attribute_uses(tree):
    """Yield each attribute that a module takes, by a dot or by ``getattr``, with its owner."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.attr, ast.unparse(node.value)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "").endswith("attr"):
            names = [a.value for a in node.args[1:2] if isinstance(a, ast.Constant)]
            yield from ((name, ast.unparse(node.args[0])) for name in names)


def member_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            yield from defined_names(node)


def private_imports(tree):
    """Yield the private names and modules that a module imports, from any package at all."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            paths = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            yield from filter(is_private, ".".join(paths).split("."))


def folders_below(root, trees):
    """Return, for each folder, the other folders that it imports, at first hand or not."""
    below = defaultdict(set)
    for path, tree in trees.items():
        modules = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        for target in (root.parent.joinpath(*module.split(".")) for module in modules):
            below[path.parent].add(target if target.is_dir() else target.parent)
    folders = list(below)
    for middle in folders:  # Warshall's transitive closure.
        for folder in folders:
            if middle in below[folder]:
                below[folder] |= below[middle]
    return {path.parent: below[path.parent] - {path.parent} for path in trees}


def foreign_private_uses(root):
    """List the private names that a folder uses, and that may belong to another folder.

    The source does not show an object's class. So a private attribute of anything but ``self``
    must have a name that no class of an imported folder has.
    """
    trees = {path: ast.parse(path.read_text("utf-8")) for path in sorted(root.rglob("*.py"))}
    defined, folders_of_member = defaultdict(set), defaultdict(set)
    for path, tree in trees.items():
        defined[path.parent].update(defined_names(tree))
        for name in member_names(tree):
            folders_of_member[name].add(path.parent)
    below, found = folders_below(root, trees), []
    for path, tree in trees.items():
        foreign = set(private_imports(tree))
        for name, owner in attribute_uses(tree):
            may_be_anothers = owner not in OWN and folders_of_member[name] & below[path.parent]
            if is_private(name) and (name not in defined[path.parent] or may_be_anothers):
                foreign.add(name)
        found += [f"{path.relative_to(root).as_posix()}: {n}" for n in sorted(foreign - FOREIGN)]
    return found


def our_classes():
    for module in pkgutil.walk_packages([str(ROOT)], "uqplugins."):
        members = inspect.getmembers(importlib.import_module(module.name), inspect.isclass)
        yield from (kind for _, kind in members if kind.__module__ == module.name)


def private_members(kind):
    """Return the private names that a class's own body defines, its attributes included."""
    (definition,) = [
        node
        for node in ast.walk(ast.parse(inspect.getsource(inspect.getmodule(kind))))
        if isinstance(node, ast.ClassDef) and node.name == kind.__name__
    ]
    return set(filter(is_private, defined_names(definition))) - {kind.__name__}


def folder_of(kind):
    return Path(inspect.getfile(kind)).parent


def test_no_package_uses_a_private_name_of_another():
    assert foreign_private_uses(ROOT) == []


def test_no_class_overrides_a_private_member_from_another_package():
    clashes = [
        f"{kind.__name__} and {base.__name__}: {name}"
        for kind in our_classes()
        for base in kind.__mro__[1:]
        if base.__module__.startswith("uqplugins.") and folder_of(base) != folder_of(kind)
        for name in private_members(kind) & private_members(base)
    ]
    assert clashes == []


@pytest.mark.parametrize(
    "use",
    [
        "model._state",
        "model._state = None",
        "getattr(model, '_state')",
        "from core.base import _state",
        "from ours.core.base import Base\nclass Result:\n    def _state(self): self.model._state",
        "class Child(Base):\n    def law(self): return self._state",
    ],
)
def test_the_check_sees_a_private_use(use, tmp_path):
    root = tmp_path / "ours"
    for folder, code in {"core": "class Base:\n    def _state(self): pass", "study": use}.items():
        (root / folder).mkdir(parents=True)
        (root / folder / "base.py").write_text(code)
    assert foreign_private_uses(root) == ["study/base.py: _state"]


def test_no_folder_is_crowded():
    sizes = {path.parent: len(list(path.parent.glob("*.py"))) for path in ROOT.rglob("__init__.py")}
    assert {folder.name: size for folder, size in sizes.items() if size > MOST_MODULES} == {}
