"""Does A beat B? This is the one rule, for every caption, claim, verdict and table."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from gravlab.checks import is_number, require, unknown
from gravlab.compiled import Array
from gravlab.evidence.run_tables import cases_of, checked
from gravlab.evidence.statistics import FEWEST_TRIALS, LEVEL, SOLVED, chance_of, holm, rank_sum

BETTER, WORSE, UNCLEAR = "better", "worse", "no clear difference"
WON, TIED, LOST = "+", "=", "−"
CLEAR = 0.56  # a smaller chance is too near a coin's to matter
_Z = 1.96  # standard errors, for an interval of 95%


class _Case(NamedTuple):
    problem: str
    name: str
    ours: Array
    rivals: Array
    chance: float
    variance: float  # of that chance, if the two methods were alike
    is_tie: bool  # whatever a test says, since the means are so close
    speed: float  # NaN unless both solve it


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` returns. A notebook shows it as a line of text."""

    ours: str
    rival: str
    tolerance: float | None  # None unless errors are compared, since only those can be solved
    _cases: list[_Case]

    @property
    def chance(self) -> float:
        """How often a run of ours ends better than one of the rival's, averaged over the cases.

        Ties count as halves. This is Vargha and Delaney's A.
        """
        return float(np.mean([case.chance for case in self._cases])) if self._cases else np.nan

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of the chance, from the variance of the rank sums."""
        if not self._cases:
            return np.nan, np.nan
        error = np.sqrt(sum(case.variance for case in self._cases)) / len(self._cases)
        low, high = np.clip([self.chance - _Z * error, self.chance + _Z * error], 0, 1)
        return float(low), float(high)

    @property
    def word(self) -> str:
        low, high = self.interval
        if self.runs < FEWEST_TRIALS:
            return UNCLEAR
        if self.chance >= CLEAR and low > 0.5:
            return BETTER
        if 1 - self.chance >= CLEAR and high < 0.5:
            return WORSE
        return UNCLEAR

    @property
    def runs(self) -> int:
        """The fewest that either method has in a case."""
        return min((min(len(case.ours), len(case.rivals)) for case in self._cases), default=0)

    @property
    def speed(self) -> float:
        """On the cases that both solve, our evaluations over the rival's, as a median."""
        ratios = [case.speed for case in self._cases if not np.isnan(case.speed)]
        return float(np.median(ratios)) if ratios else np.nan

    @cached_property
    def cases(self) -> pd.DataFrame:
        """A row for each test case. The sign is + where ours wins, − where it loses, and else =."""
        rows = [
            {
                "problem": case.problem,
                "case": case.name,
                "runs": len(case.ours),
                "rival_runs": len(case.rivals),
                "median": np.median(case.ours),
                "rival_median": np.median(case.rivals),
                "solved": _solved(case.ours, self.tolerance),
                "rival_solved": _solved(case.rivals, self.tolerance),
                "chance": case.chance,
                "p": rank_sum(case.ours, case.rivals).p,
            }
            for case in self._cases
        ]
        table = pd.DataFrame(rows, columns=None if rows else ["problem", "case", "p"])
        table["p_holm"] = holm(table.p)
        table["sign"] = list(map(_sign, self._cases, table.p_holm))
        return table

    @property
    def won(self) -> int:
        return int((self.cases.sign == WON).sum())

    @property
    def tied(self) -> int:
        return int((self.cases.sign == TIED).sum())

    @property
    def lost(self) -> int:
        return int((self.cases.sign == LOST).sum())

    @property
    def has_too_few_runs(self) -> bool:
        """Whether no case could be won, even by runs that all end better than the rival's."""
        if self.won or self.lost:
            return False
        sizes = {(len(case.ours), len(case.rivals)) for case in self._cases}
        lowest = [
            rank_sum(range(n), range(n, n + m)).p for n, m in sizes if min(n, m) >= FEWEST_TRIALS
        ]
        return min(lowest, default=1) * max(len(self._cases), 1) >= LEVEL

    @property
    def chance_in_words(self) -> str:
        low, high = self.interval
        return f"{self.chance:.0%} ({low:.0%} to {high:.0%})" if self._cases else "no runs yet"

    @property
    def counts_in_words(self) -> str:
        if self.has_too_few_runs:
            return "too few runs to tell"
        return f"{self.won}–{self.tied}–{self.lost}"

    def __repr__(self) -> str:
        return (
            f"{self.ours} against {self.rival}: {self.word}. Chance of ending better: "
            f"{self.chance_in_words}. Cases won–tied–lost: {self.counts_in_words}."
        )


def compare(
    runs: pd.DataFrame,
    ours: str,
    rival: str,
    *,
    column: str = "error",
    lower_is_better: bool = True,
    tolerance: float = SOLVED,
    tie: float = 0.0,
) -> Comparison:
    """Compare two methods on the test cases that both have run.

    >>> found = compare(run_trials(["pso", "gsa"], suite("classic", 10)), "pso", "gsa")
    >>> found.word, found.chance, found.interval, (found.won, found.tied, found.lost)

    runs: needs the columns method, problem and `column`, with a row for each run. A test case is a
        problem in one dimension.
    column: what to compare. "fun" serves where no optimum is known.
    tolerance: an error within this of 0 counts as 0, and so as solved.
    tie: a case whose two means differ by less is a tie, as with 0.01 for the adjusted Rand index.

    The `word` is "better" if the chance is 56% or more and its interval lies above 50%, "worse"
    likewise, and else "no clear difference". A case is won by a two-sided rank-sum test at 5%, with
    Holm's correction over the cases. Under four runs a side nothing is won.
    """
    for name, size in (("tolerance", tolerance), ("tie", tie)):
        require(is_number(size) and size >= 0, f"{name} must be at least 0, not {size!r}.")
    table = checked(runs, column)
    ours, rival = str(ours), str(rival)
    methods = table.method.unique()
    for method in (ours, rival):
        if method not in methods:
            raise unknown("method", method, methods)
    table = table[table.method.isin([ours, rival])]
    within = tolerance if column == "error" and lower_is_better else None
    values = table[column].to_numpy()
    if within is not None:
        values = np.where(np.abs(values) <= within, 0.0, values)
    evaluations = table["nfev"].to_numpy(float) if "nfev" in table else np.full(len(table), np.nan)
    names, problems = cases_of(table).tolist(), table.problem.tolist()
    rows = defaultdict(list)  # by case and method
    for row, key in enumerate(zip(names, table.method.tolist(), strict=True)):
        rows[key].append(row)
    shared = [n for n in dict.fromkeys(names) if (n, ours) in rows and (n, rival) in rows]
    require(bool(shared), f"No problem has runs of both {ours!r} and {rival!r}.")
    cases = []
    for name in shared:
        own, other = rows[name, ours], rows[name, rival]
        a, b = values[own], values[other]
        if np.isnan(a).any() or np.isnan(b).any():  # a live figure still waits for them
            continue
        chance, variance = chance_of(a, b) if lower_is_better else chance_of(b, a)
        is_tie = tie > 0 and abs(a.mean() - b.mean()) < tie
        speed = np.nan
        if within is not None and min(np.mean(a == 0), np.mean(b == 0)) > 0.5:
            speed = np.median(evaluations[own][a == 0]) / np.median(evaluations[other][b == 0])
        problem = problems[own[0]]
        cases.append(_Case(problem, name, a, b, 0.5 if is_tie else chance, variance, is_tie, speed))
    return Comparison(ours, rival, within, cases)


def _solved(values: Array, tolerance: float | None) -> int:
    return 0 if tolerance is None else int((values == 0).sum())


def _sign(case: _Case, p_holm: float) -> str:
    if min(len(case.ours), len(case.rivals)) < FEWEST_TRIALS or case.is_tie or p_holm >= LEVEL:
        return TIED
    return WON if case.chance > 0.5 else LOST
