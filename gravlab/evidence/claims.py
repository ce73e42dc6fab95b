"""The rules that turn trials into verdicts. They stand here and nowhere else."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gravlab.drafts import replace_together
from gravlab.evidence.ranking import holm
from gravlab.evidence.statistics import FEWEST_TRIALS, rank_sum, rounding, signed_rank
from gravlab.tables.writing import as_record, from_record
from gravlab.trials.history import locked

SIGNIFICANCE = 0.05
FACTOR = 3
ARI_TOLERANCE = 0.03
ARI_TIE = 0.01  # in a main claim, a smaller lead in ARI is a tie
VERDICTS = ("replicated", "not replicated", "untestable")
ONE_SIDED = 6  # so many trials on one side of a value are a sign test with p < 0.05
SOLVED = 1e-8  # a method solves a problem when its median error is below this
COLUMNS = (
    *("paper", "claim", "reported", "measured", "verdict", "assumed", "scale", "trials"),
    *("holm", "both_solved", "not_default"),
)
HEADLINE_COLUMNS = (
    *("paper", "claim", "readings", "holds", "as_printed", "best_case", "decided_by", "verdict"),
)
SUMMARY_COLUMNS = ("paper", "replication", "better", "source")
KINDS = {"claims": COLUMNS, "headlines": HEADLINE_COLUMNS, "summary": SUMMARY_COLUMNS}  # of records
TOO_FEW = "too few trials"


@dataclass(frozen=True)
class Claim:
    claim: str
    reported: str
    measured: str
    verdict: str
    assumed: bool  # it rests on a parameter or a reading that we had to choose
    trials: int
    p: float | None = None  # of a comparison
    both_solved: bool | None = None
    firm: bool = True  # False when more trials could well give the other verdict


def beats(
    claim: str,
    ours: ArrayLike,
    theirs: ArrayLike,
    *,
    reported: str = "",
    assumed: bool = False,
    lower_is_better: bool = True,
    optimum: float | None = 0.0,
) -> Claim:
    """A two-sided rank-sum test must give p < 0.05, in the direction claimed.

    optimum: tells whether both sides solved the problem. None if it is unknown.
    """
    a, b = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    trials = min(len(a), len(b))
    if trials < FEWEST_TRIALS:
        return Claim(claim, reported, TOO_FEW, "untestable", assumed, trials)
    test = rank_sum(a, b)
    holds = test.p < SIGNIFICANCE and (test.effect < 0) == lower_is_better
    medians = f"median {np.median(a):.4g} against {np.median(b):.4g}"
    measured = f"{medians}; p = {test.p:.2g}, δ = {test.effect:.2f}"
    solved = both_solved(a, b, optimum) if lower_is_better else None
    firm = test.p < SIGNIFICANCE
    return Claim(claim, reported, measured, _verdict(holds), assumed, trials, test.p, solved, firm)


def not_better(claim: str, ours: ArrayLike, theirs: ArrayLike, **keywords: Any) -> Claim:
    """`beats` must not hold."""
    found = beats(claim, ours, theirs, **keywords)
    if found.verdict == "untestable":
        return found
    return replace(found, verdict=_verdict(found.verdict != "replicated"))


def no_difference(
    claim: str,
    a: ArrayLike,
    b: ArrayLike,
    *,
    means_of: int | None = None,
    reported: str = "",
    assumed: bool = False,
    optimum: float | None = 0.0,
) -> Claim:
    """The paper's own test must find no difference.

    That is the rank-sum test, or the signed-rank test where a and b are paired means, each of
    `means_of` trials.
    """
    size = min(np.size(a), np.size(b))
    trials = means_of or size
    if trials < FEWEST_TRIALS or (means_of and size < 6):  # five pairs cannot reach p < 0.05
        return Claim(claim, reported, TOO_FEW, "untestable", assumed, trials)
    test, effect = (signed_rank(a, b), "rank-biserial r") if means_of else (rank_sum(a, b), "δ")
    measured = f"p = {test.p:.2g}, {effect} = {test.effect:.2f}"
    solved = None if means_of else both_solved(a, b, optimum)
    differ = test.p < SIGNIFICANCE
    verdict = _verdict(not differ)
    return Claim(claim, reported, measured, verdict, assumed, trials, test.p, solved, differ)


def value(
    claim: str,
    sample: ArrayLike,
    reported: str | float,
    *,
    statistic: Literal["mean", "median", "min"] = "mean",
    optimum: float = 0.0,
    assumed: bool = False,
) -> Claim:
    """Our error must be within a factor of 3 of the paper's, on either side.

    Give `reported` as it is printed, and the paper's error is taken with its rounding.
    """
    values = np.asarray(sample, dtype=float)
    measured = float(getattr(np, statistic)(values))
    slack = rounding(reported) if isinstance(reported, str) else 0.0
    ours = max(measured - optimum, 0.0)
    theirs = float(reported) - optimum
    holds = (theirs - slack) / FACTOR <= ours <= (theirs + slack) * FACTOR
    text = f"{measured:.7g} (error {ours:.3g})" if optimum else f"{measured:.3g}"
    if not np.isfinite(measured):
        text = "no feasible value"
    elif not holds and ours < theirs:
        text += ", better than reported"
    # More trials can only lower a minimum, and one bad run can raise a mean.
    above = statistic != "min" and (values - optimum > (theirs + slack) * FACTOR).all()
    below = statistic != "mean" and (values - optimum < (theirs - slack) / FACTOR).all()
    firm = bool(holds or (len(values) >= ONE_SIDED and (above or below)))
    return Claim(claim, str(reported), text, _verdict(holds), assumed, len(values), firm=firm)


def ari(claim: str, sample: ArrayLike, reported: str | float, *, assumed: bool = False) -> Claim:
    """Our mean adjusted Rand index must be within 0.03 of the paper's."""
    values = np.asarray(sample, dtype=float)
    holds = abs(values.mean() - float(reported)) <= ARI_TOLERANCE
    gaps = values - float(reported)
    far = len(values) >= ONE_SIDED and max(gaps.min(), -gaps.max()) > ARI_TOLERANCE
    measured = f"{values.mean():.4f}"
    firm = bool(holds or far)
    return Claim(claim, str(reported), measured, _verdict(holds), assumed, len(values), firm=firm)


def holds(
    claim: str, condition: bool | np.bool_, measured: str, *, trials: int, reported: str = ""
) -> Claim:
    """A remark without a number. The notebook states the condition, so it counts as assumed."""
    return Claim(claim, reported, measured, _verdict(condition), True, trials, firm=bool(condition))


def outcome(ours: ArrayLike, theirs: ArrayLike) -> int:
    """1 where the first sample beats the second, −1 where the second wins, and else 0."""
    if beats("", ours, theirs).verdict == "replicated":
        return 1
    return -1 if beats("", theirs, ours).verdict == "replicated" else 0


def both_solved(a: ArrayLike, b: ArrayLike, optimum: float | None = 0.0) -> bool | None:
    """Between two solvers a loss is a matter of rounding, and is never quoted as one."""
    if optimum is None:
        return None
    return all(abs(np.median(np.asarray(side, dtype=float)) - optimum) < SOLVED for side in (a, b))


def unless_underpowered(claim: Claim) -> Claim:
    """For a study that is smaller than the paper's: a verdict stands only where it is firm."""
    if claim.firm or claim.verdict == "untestable":
        return claim
    return replace(claim, verdict="untestable", measured=f"{TOO_FEW} to tell: {claim.measured}")


def untestable(claim: str, reason: str, *, reported: str = "") -> Claim:
    return Claim(claim, reported, reason, "untestable", False, 0)


def table(claims: Iterable[Claim], paper: str, scale: str, not_default: str = "") -> pd.DataFrame:
    """`holm` says whether a comparison is significant after Holm's correction within its table.

    A claim names its table before a colon, as in "Table 4: ...". The others form one table.
    not_default: the parameters that differed from the notebook's defaults.
    """
    found = list(claims)
    of_the_run = {"paper": paper, "scale": scale, "not_default": not_default}
    rows = [asdict(claim) | of_the_run for claim in found]
    families = defaultdict(list)
    for claim, row in zip(found, rows, strict=True):
        if claim.p is not None:
            families[claim.claim.partition(":")[0] if ":" in claim.claim else ""].append(row)
    for family in families.values():
        for row, p in zip(family, holm([row["p"] for row in family]), strict=True):
            row["holm"] = bool(p < SIGNIFICANCE)
    return pd.DataFrame(rows, columns=list(COLUMNS))


def record(out: Path, notebook: str, rows: pd.DataFrame | None, kind: str = "claims") -> None:
    """Replace one notebook's rows in out/KIND.csv, which gathers the files in out/KIND."""
    content = None if rows is None else as_record(rows)
    with locked(out):
        replace_together(gathered(out, notebook, content, kind))


def gathered(
    out: Path, notebook: str, content: bytes | None, kind: str
) -> dict[Path, bytes | None]:
    """The new contents of a notebook's file in out/KIND, and of out/KIND.csv."""
    own = out / kind / f"{notebook}.csv"
    parts = {path: read(path, kind) for path in own.parent.glob("*.csv") if path != own}
    if content is not None:
        parts[own] = from_record(content, dtype=str)
    tables = [parts[path] for path in sorted(parts)] or [pd.DataFrame(columns=list(KINDS[kind]))]
    return {own: content, out / f"{kind}.csv": as_record(pd.concat(tables, ignore_index=True))}


def recorded(out: Path, notebook: str, kind: str = "claims") -> pd.DataFrame:
    return read(out / kind / f"{notebook}.csv", kind)


def read(path: Path, kind: str) -> pd.DataFrame:
    try:
        return from_record(path.read_bytes(), dtype=str)
    except FileNotFoundError:
        return pd.DataFrame(columns=list(KINDS[kind]))
    except ValueError as error:
        raise ValueError(f"{path} is damaged ({error}). Move it away.") from error


def tally(verdicts: Iterable[str]) -> str:
    found = list(verdicts)
    return ", ".join(f"{found.count(verdict)} {verdict}" for verdict in VERDICTS)


def _verdict(holds: bool | np.bool_) -> str:
    return "replicated" if holds else "not replicated"
