"""Every command, with its flags and positionals."""

import argparse

from pcad_stream.cli.main import build_parser
from trainer.main import build_parser as build_trainer_parser

_PROBES = ("1", "1000000", "0.001", "1e6", "page.html", "PAGE.HTM", "30s", "1.5m", "12h", "7d", "2026-03-01T18:00")


def describe():
    return dict([*_commands("pcad", build_parser()), *_commands("pcad-trainer", build_trainer_parser())])


def _commands(name, parser):
    arguments, positionals = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, child in action.choices.items():
                yield from _commands(f"{name} {word}", child)
        elif action.option_strings:
            arguments |= dict.fromkeys(action.option_strings, _argument(action))
        else:
            positionals += 1
            arguments[f"positional {positionals}"] = _argument(action)
    yield name, arguments


def _argument(action):
    facts = {"values": 1 if action.nargs is None else action.nargs, "default": _plain(action.default)}
    if action.required:
        facts["required"] = True
    if action.const is not None:
        facts["alone"] = _plain(action.const)
    if action.nargs != 0:
        facts["accepts"] = _accepted(action)
    return facts


def _accepted(action):
    """Its choices, or the probes that it takes, or "any"."""
    if action.choices:
        return list(action.choices)
    taken = [probe for probe in _PROBES if _takes(action, probe)]
    return "any" if len(taken) == len(_PROBES) else taken


def _takes(action, text):
    try:
        (action.type or str)(text)
    except (argparse.ArgumentTypeError, ValueError):
        return False
    return True


def _plain(value):
    return value if isinstance(value, bool | int | float | None) else str(value)
