"""Commands, with their flags and arguments, from the parsers that they really use."""

import argparse
from importlib import import_module
from unittest import mock

from django.core.management import BaseCommand, get_commands, load_command_class

from certification import console
from portal.cli import COMMANDS

_OURS = ("portal", "certification", "ocpp_gateway", "routeb")


class _Parsing(BaseException):
    pass


def lines():
    yield from (f"exit {name} {getattr(console, name)}" for name in ("EXIT_PASS", "EXIT_NOT_PASS", "EXIT_UNUSABLE"))
    for name, (module, _summary) in COMMANDS.items():
        yield from _described(name, _parser_of(import_module(module).main)._actions)
    of_django = {action.dest for action in BaseCommand().create_parser("gridcert", "any")._actions}
    for name, app in get_commands().items():
        if app.startswith(_OURS):
            parser = load_command_class(app, name).create_parser("gridcert", name)
            yield from _described(name, [action for action in parser._actions if action.dest not in of_django])


def _parser_of(main):
    def stop(parser, *_arguments):
        raise _Parsing(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_args", stop):
        try:
            main([])
        except _Parsing as parsing:
            return parsing.args[0]
    raise AssertionError(f"{main.__module__} parsed no arguments")


def _described(name, actions):
    yield (command := f"command {name}")
    positionals = [action for action in actions if not action.option_strings]
    for action in (action for action in actions if action.dest != "help"):
        spellings = action.option_strings or [f"argument {positionals.index(action) + 1}"]
        if action.required:
            yield f"{command} demands {spellings[0]}"
        for subject in (f"{command} {spelling}" for spelling in spellings):
            yield from (f"{subject} {fact}" for fact in _facts(action))


def _facts(action):
    yield "takes no value" if action.nargs == 0 else "takes a value"
    if action.nargs in ("+", "*") or isinstance(action, argparse._AppendAction):
        yield "repeats"
    yield from (f"takes {choice}" for choice in action.choices or ())
    if action.default not in (None, False, "", []):
        yield f"defaults to {action.default}"
