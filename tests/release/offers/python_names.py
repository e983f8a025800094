"""The Python names that the reference's table offers to a case or a scheme, with their signatures."""

import dataclasses
import enum
import inspect
import re
from importlib import import_module

from tests.support.outside import CHECKOUT

_ROW = re.compile(r"^\| `((?:certification|ocpp_gateway)[\w.]+)` \| (.*) \|$", re.MULTILINE)
_NAME = re.compile(r"`(\w+)`(?: \(([^)]*)\))?")  # With its members in brackets.


def lines():
    for module, names in _ROW.findall((CHECKOUT / "docs" / "reference.md").read_text(encoding="utf-8")):
        for name, members in _NAME.findall(names):
            subject, thing = f"python {module}.{name}", getattr(import_module(module), name)
            yield from _described(subject, thing, is_made_by_caller=not members)
            for member in re.findall(r"\w+", members):
                assert _has(thing, member), f"{subject} has no {member}"
                yield from _described(f"{subject}.{member}", inspect.getattr_static(thing, member, None))


def _has(kind, member):
    declared = any(member in vars(each).get("__annotations__", ()) for each in kind.__mro__)
    return hasattr(kind, member) or declared or bool(re.search(rf"self\.{member}\b.* = ", inspect.getsource(kind)))


def _described(subject, thing, is_made_by_caller=True):
    yield subject
    yield from (f"{subject} demands {name}" for name in getattr(thing, "__abstractmethods__", ()))
    if isinstance(thing, enum.EnumMeta):
        yield from (f"{subject}.{member.name}" for member in thing)
    elif inspect.isfunction(thing):
        yield from _signature(subject, thing)
    elif is_made_by_caller and (dataclasses.is_dataclass(thing) or "__init__" in getattr(thing, "__dict__", ())):
        yield from _signature(subject, thing if inspect.isclass(thing) else type(thing))


def _signature(subject, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters, 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{subject} takes any {'keyword' if each.kind is each.VAR_KEYWORD else f'from place {place}'}"
            continue
        yield f"{subject} takes {each.name}" + ("" if each.kind is each.KEYWORD_ONLY else f" in place {place}")
        if each.default is each.empty:
            yield f"{subject} demands {each.name}"
