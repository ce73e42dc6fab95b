"""The `gravlab` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import io
import sys
from collections.abc import Sequence

from gravlab.cli import cluster, export, lab, reproduce, verify

_COMMANDS = {
    "reproduce": (reproduce, "run notebooks, and write their figures and verdicts"),
    "lab": (lab, "open the notebooks in JupyterLab"),
    "verify": (verify, "recompute a sample of the shipped trials, and compare"),
    "cluster": (cluster, "cluster the rows of a table"),
    "export": (export, "write notebooks as web pages that need neither Python nor a network"),
}


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # redirected on Windows, they lack most characters
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="gravlab", description="Replications of five papers on gravity-inspired optimization."
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (module, summary) in _COMMANDS.items():
        module.add_arguments(commands.add_parser(name, help=summary, description=summary))
    words = list(sys.argv[1:] if argv is None else argv)
    arguments, unknown = parser.parse_known_args(lab.joined(words) if "lab" in words[:1] else words)
    if arguments.command == "lab":
        arguments.jupyter = unknown
    elif unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    try:
        return int(_COMMANDS[arguments.command][0].run(arguments))
    except (ValueError, OSError, ImportError) as error:
        print(f"gravlab {arguments.command}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Finished trials are kept.", file=sys.stderr)
        return 130
