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
# Documented members of the standard library and of the hosts, which only look private.
FOREIGN = {"_getframe", "_replace", "_asdict", "_fields"}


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


def used_names(tree):
    """Yield the names that a module takes from others: by a dot, an import or ``getattr``."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "").endswith("attr"):
            yield from (a.value for a in node.args[1:2] if isinstance(a, ast.Constant))


def private_imports(tree):
    """Yield the private names and modules that a module imports, from any package at all."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            paths = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            yield from filter(is_private, ".".join(paths).split("."))


def foreign_private_uses(root):
    """List the private names that are used in a folder which does not define them."""
    trees = {path: ast.parse(path.read_text("utf-8")) for path in sorted(root.rglob("*.py"))}
    defined = defaultdict(set)
    for path, tree in trees.items():
        defined[path.parent].update(defined_names(tree))
    found = []
    for path, tree in trees.items():
        foreign = set(filter(is_private, used_names(tree))) - defined[path.parent] - FOREIGN
        for name in sorted(foreign | set(private_imports(tree))):
            found.append(f"{path.relative_to(root).as_posix()}: {name}")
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
        "class Child(Base):\n    def law(self): return self._state",
    ],
)
def test_the_check_sees_a_private_use(use, tmp_path):
    for folder, code in {"core": "class Base:\n    _state = 1\nBase._state", "study": use}.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "base.py").write_text(code)
    assert foreign_private_uses(tmp_path) == ["study/base.py: _state"]


def test_no_folder_is_crowded():
    sizes = {path.parent: len(list(path.parent.glob("*.py"))) for path in ROOT.rglob("__init__.py")}
    assert {folder.name: size for folder, size in sizes.items() if size > MOST_MODULES} == {}
