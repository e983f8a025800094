"""The files that make up a judge, their digest, and which judges may be run."""

import ast
import hashlib
import platform
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec, resolve_name
from pathlib import Path

from certification.verify.manifest import Entry, JudgeLabel, checksum_lines

RELEASED = Path(__file__).with_name("released_judges.txt")
START = "__main__.py"
# A module that reads data files lists them under this name, as a tuple of patterns that begin with a package.
_DATA = "JUDGE_DATA"
_START = """from certification.verify.judge_main import main
from {module} import {function}

main({function})
"""


@dataclass(frozen=True)
class JudgeFiles:
    files: Mapping[str, bytes]  # By path. `START` names the function, so the digest covers that too.
    libraries: frozenset[str] = frozenset()  # What else they import. Known only of an installed judge.

    @cached_property
    def digest(self) -> str:
        entries = (Entry(path, len(each), hashlib.sha256(each).hexdigest()) for path, each in self.files.items())
        return hashlib.sha256(checksum_lines(entries)).hexdigest()

    def label(self) -> JudgeLabel:
        return JudgeLabel(self.digest, present_release(), versions_of({*self.libraries, "tzdata"}))


def present_release() -> str:
    return version("gridcert")


def versions_of(libraries: set[str]) -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in sorted(libraries - versions.keys()):
        with suppress(PackageNotFoundError, ValueError):
            versions[name] = version(name)
    return versions


def released_digests() -> set[str]:
    lines = RELEASED.read_text(encoding="utf-8").splitlines()
    return {digest for line in lines if not line.startswith("#") for digest in line.split()[1:]}


@cache
def installed_judge(function: str) -> JudgeFiles:
    """The function's module and all that it imports, at any depth, from its own package and from `certification`."""
    module, _dot, name = function.replace(":", ".").rpartition(".")
    ours = {"certification", module.partition(".")[0]}
    files, libraries = {START: _START.format(module=module, function=name).encode()}, set[str]()
    waiting, seen = [START], set[str]()
    for path in waiting:
        tree = ast.parse(files[path], path)
        for imported in set(_imports(tree, path)) - seen:
            seen.add(imported)
            package = imported.partition(".")[0]
            if package not in ours:
                libraries.add(package)
            elif found := _module_file(imported):
                files |= found
                waiting += found
        for pattern in _data_patterns(tree):
            package = pattern.partition("/")[0]
            files |= _read(f"{package}/__init__.py") | _read(pattern)
            libraries.add(package)
    return JudgeFiles(files, frozenset(libraries - sys.stdlib_module_names))


def _imports(tree: ast.Module, path: str) -> Iterator[str]:
    """Each name that may be a module, with the packages above it."""
    for node in _statements(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [alias.name for alias in node.names]
            if isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), ".".join(path.split("/")[:-1]))
                names = [f"{base}.{name}" for name in names]
            for parts in (name.split(".") for name in names):
                yield from (".".join(parts[:end]) for end in range(1, len(parts) + 1))


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """`ast.walk` would visit every expression too, which takes longer than parsing."""
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        for child in getattr(node, block, ()):
            yield child
            yield from _statements(child)


def _data_patterns(tree: ast.Module) -> Iterator[str]:
    for node in tree.body:
        if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == _DATA:
            yield from ast.literal_eval(node.value)


def _module_file(module: str) -> dict[str, bytes]:
    """Nothing for a name that is no module. On macOS, a path alone would take the class `Bench` for `bench.py`."""
    stem = module.replace(".", "/")
    path = _root(module.partition(".")[0]) / stem
    if path.name not in _stems_in(path.parent):
        return {}
    return _read(f"{stem}/__init__.py") or _read(f"{stem}.py")


@cache
def _stems_in(folder: Path) -> frozenset[str]:
    return frozenset(path.stem for path in folder.glob("*"))


def _read(pattern: str) -> dict[str, bytes]:
    """Line ends are made the same, since a checkout may have changed them."""
    root = _root(pattern.partition("/")[0])
    return {path.relative_to(root).as_posix(): path.read_bytes().replace(b"\r\n", b"\n") for path in root.glob(pattern)}


@cache
def _root(package: str) -> Path:
    spec = find_spec(package)
    if spec is None or not spec.submodule_search_locations:
        raise LookupError(f"{package} is not an installed package")
    return Path(next(iter(spec.submodule_search_locations))).parent
