"""The flags of the commands that take a case."""

import argparse

from .._solver.agreement import agree
from .._solver.world import world
from .options import NUMERICS, Option, built_in_cases
from .request import Request
from .run_help import as_typed, describe_cases

_OWN_TO_A_RANK = ("quiet", "wall_time")


def add_case_flags(
    parser: argparse.ArgumentParser, title: str, own: tuple[Option, ...], example: str
) -> None:
    """Every case's flags are accepted here, since a file may name the case. `Request` sorts them out."""
    cases = built_in_cases()
    parser.usage = "%(prog)s CASE [--option value ...]"
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = describe_cases(cases.values(), example)
    parser.add_argument("case", metavar="CASE", help=f"a TOML file, or one of {', '.join(cases)}")
    for heading, options in ((title, own), ("numerics", NUMERICS)):
        group = parser.add_argument_group(heading)
        for option in options:
            _add_flag(group, option, option.help)
    for option in {option.name: option for case in cases.values() for option in case.parameters}.values():
        _add_flag(parser, option, argparse.SUPPRESS)


def _add_flag(group: argparse._ActionsContainer, option: Option, explanation: str) -> None:
    name = option.name
    if option.kind == "bool":
        group.add_argument(option.flag, dest=name, action=argparse.BooleanOptionalAction, help=explanation)
    else:
        count = "+" if option.takes_several else 1
        action = "extend" if option.kind == "names" else "store"
        group.add_argument(
            option.flag, dest=name, action=action, nargs=count, metavar=option.placeholder, help=explanation
        )


def read_request(args: argparse.Namespace, own: tuple[Option, ...]) -> Request:
    """What the flags and the case file ask for, which must be the same on every rank."""
    flags = {key: as_typed(words) for key, words in vars(args).items() if key != "case" and words is not None}
    with world().together():
        request = Request(args.case, flags, own)
    shared = {key: value for key, value in request.given.items() if key not in _OWN_TO_A_RANK}
    agree(case=request.case.name, **request.parameters | shared)
    return request
