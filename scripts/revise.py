"""Record an edit to a method, a problem or a rule, which decides whether its trials stay valid.

python scripts/revise.py same             # all that was edited gives the results that it gave
python scripts/revise.py same rastrigin   # only this does
python scripts/revise.py new de           # its results changed, or it is new
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import known_results

from gravlab.trials.revisions import REVISIONS, SOURCES, TABLE, is_recorded

KNOWN = Path(__file__).resolve().parents[1] / "tests" / "fixtures" / "known_results.json"
NAMES = list(SOURCES)


def edited() -> list[str]:
    return [name for name in NAMES if name in REVISIONS and not is_recorded(name)]


def results(name: str) -> dict[str, list[float]]:
    return {label: case() for label, case in known_results.cases(name).items()}


def differences(found: dict[str, list[float]], known: dict[str, list[float]]) -> list[str]:
    """The known cases that give other results, or can no longer be run."""
    return [label for label in known if not known_results.agree(found.get(label, []), known[label])]


def refusal(name: str, case: str) -> str:
    """The label of a method's case is the options that it sets, as JSON."""
    if case == "{}":
        where = "with its default options"
    elif case.startswith("{"):
        where = f"with the options {case}"
    else:
        where = f"in the case '{case}' of scripts/known_results.py"
    return (
        f"{name} gives other results {where}. Nothing was recorded.\n"
        f"If you meant to change them, run: python scripts/revise.py new {name}"
    )


def write(path: Path, table: dict[str, Any]) -> None:
    """As JSON, with a line for each name."""
    lines = [f"{json.dumps(name)}: {json.dumps(table[name])}" for name in sorted(table)]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8", newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", choices=("same", "new"))
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    arguments = parser.parse_args()
    if arguments.results == "new" and not arguments.names:
        parser.error(f"Name what is new. Edited: {', '.join(edited()) or 'nothing'}.")
    known = json.loads(KNOWN.read_bytes())
    names = arguments.names or edited()
    if not names:
        print("Nothing was edited, so there is nothing to record.")
        return
    for name in names:
        if name not in NAMES:
            parser.error(f"{name} has no revisions. These have: {', '.join(NAMES)}.")
        version = known_results.library_version(name)
        if version == "absent":
            sys.exit(f"{name} cannot be checked without the extra 'arena'. Nothing was recorded.")
        if not known_results.repeats_here(name):
            sys.exit(f"{name} can be checked only on Linux. Nothing was recorded.")
        found = results(name)
        if arguments.results == "new":
            REVISIONS[name] = {"revision": REVISIONS.get(name, {}).get("revision", 0) + 1}
        elif name not in known:
            sys.exit(f"{name} has no known results yet: record it as new.")
        elif changed := differences(found, known[name]["results"]):
            sys.exit(refusal(name, changed[0]))
        else:  # the known values stay, so that small changes cannot add up unseen
            found |= known[name]["results"]
        REVISIONS[name]["source"] = SOURCES[name]
        known[name] = {"library": version, "results": found}
    write(TABLE, REVISIONS)
    write(KNOWN, known)
    outcome = "a new revision" if arguments.results == "new" else "the same results"
    print(f"Recorded with {outcome}: {', '.join(names)}")
    if left := edited():
        print(f"Edited too, or calling what was edited, and not yet recorded: {', '.join(left)}")


if __name__ == "__main__":
    main()
