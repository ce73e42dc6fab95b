"""Where the data, notebooks and published claims are, in a checkout and in a wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
IN_CHECKOUT = not (_PACKAGE / "_bundled").is_dir()
ROOT = _PACKAGE.parent if IN_CHECKOUT else _PACKAGE / "_bundled"

DATA = ROOT / "data"
TRIALS = DATA / "trials"
NOTEBOOKS = ROOT / "notebooks"
FIGURES = ROOT / "figures"
