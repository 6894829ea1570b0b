"""The `sphcore bench` subcommand."""

import argparse
from pathlib import Path

from .._input import checks
from .._input.grid import check_cells
from .._solver.extension import BUILD
from .._solver.world import world
from . import peer
from .parts import PARTS, Settings
from .timing import CELLS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "parts:\n" + "\n".join(f"  {name:12}{part.__doc__}" for name, part in PARTS.items())
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help="what to measure (default: step)")
    add("--all", action="store_true", help="measure every part; this takes about ten minutes")
    add("--cells", nargs=3, type=int, default=CELLS, metavar="N", help="the grid (default: 96 96 128)")
    add("--rounds", type=int, default=20, metavar="N", help="timings behind each median (default: 20)")
    add("--span", type=float, metavar="T", help="free-fall times in the means; each flow has a default")
    add(
        "--magic", type=Path, metavar="PATH", help="your MagIC executable, to run beside the convecting flows"
    )
    add("--cans", type=Path, metavar="PATH", help="your CaNS executable, to run beside the step")


def execute(args: argparse.Namespace) -> int:
    """Run the parts that were asked for."""
    if world().size > 1:
        raise ValueError("start sphcore bench without mpiexec: its part 'ranks' starts its own")
    wanted = {checks.choice("part", name, PARTS) for name in args.parts}
    settings = Settings(
        check_cells(args.cells),
        checks.whole("--rounds", args.rounds, 1),
        None if args.span is None else checks.positive("--span", args.span),
        args.magic and peer.find("MagIC", args.magic),
        args.cans and peer.find("CaNS", args.cans),
    )
    if args.magic and not wanted & {"convection", "turbulent", "rotating"}:
        wanted |= {"turbulent", "rotating"}
    if args.cans or not wanted:
        wanted.add("step")
    print(f"vector build: {BUILD}")
    for name, part in PARTS.items():
        if args.all or name in wanted:
            print(f"\n{name}: {part.__doc__}", flush=True)
            for line in part(settings):
                print(f"  {line}", flush=True)
    return 0
