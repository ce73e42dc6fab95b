"""What a verdict notebook does: it asks three questions of a paper, and then hears objections."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from gravlab.checks import require, unknown, whole_number
from gravlab.display.figures import tables
from gravlab.display.text import show_html
from gravlab.evidence import contests, readings, verdicts
from gravlab.evidence.comparison import BETTER
from gravlab.evidence.contests import Contest, Match
from gravlab.evidence.readings import Choices, Effect, Reading, Rule
from gravlab.evidence.statistics import FEWEST_TRIALS
from gravlab.evidence.verdicts import MainClaim, Placebo, Verdict
from gravlab.notebook.findings import show_findings
from gravlab.notebook.lab import Lab
from gravlab.spreadsheets import as_record
from gravlab.trials import Study

SEEDS_APART = 10  # so that notebooks with different seeds share no trials
MOST_READINGS = 64
MOST_SETTINGS = 16  # that a method may try when it does not win as described
QUICK_NOTE = "A quick run is too small to be evidence. It only shows that the code runs."


class Referee:
    """Judges main claims as described, with a placebo, and in a fair contest.

    >>> referee = Referee(lab)
    >>> referee.judge(protocol, [MainClaim("Mine beats GSA", rule, contest=contest)])
    >>> referee.compare(contest)
    >>> referee.conclude()

    runs: of each method in each test case, on each of two seeds. At quick scale there are four.

    Readings and settings are tried on one seed. The answers come from two others, on which nothing
    was chosen, and whose runs are pooled.
    """

    def __init__(self, lab: Lab, runs: int = 30) -> None:
        self.lab = lab
        self.runs = lab.pick(FEWEST_TRIALS, whole_number("runs", runs, FEWEST_TRIALS))
        self.verdicts: dict[str, Verdict] = {}  # by the text of their claim
        self._matches: dict[str, list[Match]] = {}  # by the name of their method
        self._trial_seed = SEEDS_APART * lab.seed
        self._seeds = self._trial_seed + 2, self._trial_seed + 3

    @property
    def is_published_run(self) -> bool:
        """Whether all trials so far were the shipped ones of seed 0, which the text describes."""
        counts = self.lab.session.counts
        return self.lab.seed == 0 and counts["shipped"] == counts.total() > 0

    def count(self, full: bool, few: int) -> int:
        """The runs of a protocol: all of them if it is `full`, and else `few`."""
        return self.runs if full else min(few, self.runs)

    def run(self, study: Study) -> pd.DataFrame:
        """The study's trials on both seeds that give the answers, with a column `seed`."""
        both = self.lab.run_each(*(replace(study, seed=seed) for seed in self._seeds))
        seeded = [runs.assign(seed=seed) for runs, seed in zip(both, self._seeds, strict=True)]
        return pd.concat(seeded, ignore_index=True)

    def judge(
        self,
        protocol: Callable[..., Study],
        main_claims: Sequence[MainClaim],
        choices: Choices | None = None,
        *,
        show: bool = True,
    ) -> list[Verdict]:
        """Did we get the paper's result? It shows the answers to all claims judged so far.

        protocol: `protocol(full, **reading)` gives the paper's experiment, as for `Lab.readings`.
        choices: those that the text leaves open, if there are any.
        """
        for claim in main_claims:
            require(isinstance(claim, MainClaim), f"judge takes MainClaims, not {claim!r}.")
        findings = {}
        if choices:
            rules = {claim.text: claim.rule for claim in main_claims}
            count = self.lab.pick(2, MOST_READINGS)
            tried = readings.judge(choices, protocol, rules, self._try_each, count)
            findings = {finding.claim: finding for finding in tried}
        reading = readings.nearest_to_text(choices or {})
        study = protocol(True, **reading)
        for claim in main_claims:
            self.verdicts[claim.text] = Verdict(
                claim,
                self._ask(study, claim.rule, reading),
                self._ask_placebo(claim, study, reading),
                self._ask_contest(claim.contest) if claim.contest else None,
                findings.get(claim.text),
            )
        if show:
            self._show(tables.answers(verdicts.table([*self.verdicts.values()], self.lab.paper)))
        return [self.verdicts[claim.text] for claim in main_claims]

    def compare(self, *entered: Contest) -> pd.DataFrame:
        """Is the method better? One that does not beat every rival plays again, tuned.

        Returns its rows of contests.csv.
        """
        shown = []
        for contest in entered:
            matches = contests.play(contest, self.run, self.runs)
            if contest.tuning and any(match.comparison.word != BETTER for match in matches):
                count = self.lab.pick(2, MOST_SETTINGS)
                setting = contests.best_setting(contest, self._try_each, self.runs, count)
                matches += contests.play(contest, self.run, self.runs, setting)
            self._matches[matches[0].method] = matches
            shown += matches
        self._show(tables.matches(shown))
        return contests.table(shown, self.lab.paper)

    def show_readings(self, main_claims: Sequence[MainClaim], name: str = "readings") -> None:
        """Which open choice decides? It draws claims that were judged together."""
        findings = []
        for claim in main_claims:
            if claim.text not in self.verdicts:
                raise unknown("judged claim", claim.text, self.verdicts)
            if (finding := self.verdicts[claim.text].finding) is None:
                raise ValueError(
                    f"{claim.text!r} was judged without choices, so it has no readings."
                )
            findings.append(finding)
        show_findings(findings, name, self.lab.save)

    def check(self, questions: Mapping[str, tuple[Study, Rule] | Contest]) -> list[Effect]:
        """Answer objections on the same two seeds. They change no main claim's answer.

        questions: for each, a study with its rule, or a contest, which is played as described.
        """
        found = {
            question: self._ask_contest(test) if isinstance(test, Contest) else self._ask(*test, {})
            for question, test in questions.items()
        }
        self._show(tables.questions(found))
        return list(found.values())

    def conclude(self) -> None:
        """At paper scale, write the answers into headlines.csv and contests.csv."""
        lab = self.lab
        if lab.scale == "paper":
            matches = [match for each in self._matches.values() for match in each]
            headlines = verdicts.table([*self.verdicts.values()], lab.paper)
            lab.output.add_files({"headlines.csv": as_record(headlines)})
            lab.output.add_files({"contests.csv": as_record(contests.table(matches, lab.paper))})

    def _try_each(self, *studies: Study) -> list[pd.DataFrame]:
        seed = self._trial_seed
        tables = self.lab.run_each(*(replace(study, seed=seed) for study in studies))
        return [runs.assign(seed=seed) for runs in tables]

    def _ask(self, study: Study, rule: Rule, reading: Reading) -> Effect:
        return readings.apply_rule(rule, self.run(study), reading)

    def _ask_placebo(self, claim: MainClaim, study: Study, reading: Reading) -> Effect | None:
        if claim.placebo is None:
            return None
        if not isinstance(claim.placebo, Placebo):
            return self._ask(study, claim.placebo, reading)
        swapped, replaced = claim.placebo.swapped_into(study)
        runs = self.run(swapped)
        return readings.apply_rule(claim.rule, runs.replace({"method": replaced}), reading)

    def _ask_contest(self, contest: Contest) -> Effect:
        matches = contests.play(contest, self.run, self.runs)
        return readings.effect_of(*(match.comparison for match in matches))

    def _show(self, page: str) -> None:
        if self.lab.scale == "quick":
            page = f"<p><b>{QUICK_NOTE}</b></p>{page}"
        show_html(page)
