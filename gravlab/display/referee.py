"""What a verdict notebook does: it asks a paper's main claims their three questions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import pandas as pd
from IPython.display import HTML, display

from gravlab.checks import require, unknown, whole_number
from gravlab.display.figures import tables
from gravlab.display.lab import Lab
from gravlab.evidence import conclusions, contests, headlines, readings
from gravlab.evidence.answers import NO, ask
from gravlab.evidence.conclusions import Standing
from gravlab.evidence.contests import Contest
from gravlab.evidence.headlines import Headline, MainClaim
from gravlab.evidence.readings import Choices, Finding, Rule
from gravlab.evidence.statistics import FEWEST_TRIALS
from gravlab.trials import Study

SEEDS_APART = 10  # so that notebooks with different seeds share no trials
QUICK_NOTE = "A quick run is too small to be evidence. It only shows that the code runs."


class Referee:
    """Judges main claims as described, with a placebo, and in a fair contest.

    >>> referee = Referee(lab)
    >>> referee.judge(protocol, [MainClaim("Mine beats GSA", rule, contest=contest)])
    >>> referee.conclude()

    runs: of each method in each cell, on each of the two seeds. At quick scale there are four.

    Of the notebook's seeds, the first tries readings and settings, and the second confirms the
    readings. The third and the fourth, on which nothing was chosen, give the answers.
    """

    def __init__(self, lab: Lab, runs: int = 30) -> None:
        self.lab = lab
        self.runs = lab.pick(FEWEST_TRIALS, whole_number("runs", runs, FEWEST_TRIALS))
        first = SEEDS_APART * lab.seed
        settings = lab.pick(2, contests.MOST_SETTINGS)
        self._sizes = contests.Sizes(self.runs, (first + 2, first + 3), first, settings)
        self._headlines: dict[str, Headline] = {}
        self._standings: dict[str, Standing] = {}

    def count(self, full: bool, few: int) -> int:
        """The runs of a protocol: all of them if it is `full`, and else `few`."""
        return self.runs if full else min(few, self.runs)

    def run(self, study: Study) -> pd.DataFrame:
        """The study's trials on both seeds that give the answers, with a column `seed`."""
        seeds = self._sizes.seeds
        found = self.lab.run_each(*(replace(study, seed=seed) for seed in seeds))
        both = [runs.assign(seed=seed) for runs, seed in zip(found, seeds, strict=True)]
        return pd.concat(both, ignore_index=True)

    def judge(
        self,
        protocol: Callable[..., Study],
        main_claims: Sequence[MainClaim],
        choices: Choices | None = None,
    ) -> None:
        """Give each claim its three answers, and show what they rest on.

        protocol: `protocol(full, **reading)` gives the paper's experiment, as for `Lab.readings`.
        choices: those that the text leaves open, if there are any.
        """
        for claim in main_claims:
            require(isinstance(claim, MainClaim), f"judge takes MainClaims, not {claim!r}.")
        known = {text: headline.claim for text, headline in self._headlines.items()}
        known |= {claim.text: claim for claim in main_claims}
        require(
            sum(bool(claim.in_summary) for claim in known.values()) <= conclusions.MOST_CLAIMS,
            f"A summary names {conclusions.MOST_CLAIMS} claims at most. Give fewer an in_summary.",
        )
        run = self.lab.run_each
        findings = {}
        if choices:
            rules = {claim.text: claim.rule for claim in main_claims}
            seed = self._sizes.screening_seed
            count = self.lab.pick(2, 64)
            tried = readings.judge(choices, protocol, rules, run, seed, count)
            findings = {finding.claim: finding for finding in tried}
        found = [
            headlines.answer(claim, protocol, findings.get(claim.text), run, self._sizes)
            for claim in main_claims
        ]
        self._headlines |= {headline.claim.text: headline for headline in found}
        self._show(tables.evidence(headlines.table(found, self.lab.paper)))

    def compare(self, contest: Contest) -> contests.Result:
        """Is the method better? It meets each rival alone, and then all of them together."""
        alone = {rival.label: self._play(contest.against(rival.label)) for rival in contest.rivals}
        if any(result.answer.word == NO for result in alone.values()):
            contest = replace(contest, tuning={})  # its best setting against that rival fails too
        standing = Standing(self._play(contest), alone)
        self._standings[contest.name or contest.method.label] = standing
        answers = {f"against {label}": result.answer for label, result in alone.items()}
        if len(alone) > 1:
            answers["against all together"] = standing.together.answer
        self._show(tables.questions(answers, f"does {contest.name or contest.method.label} win"))
        return standing.together

    def check(self, questions: Mapping[str, tuple[Study, Rule] | Contest]) -> None:
        """Answer further questions on the same two seeds. They change no main claim's answer.

        questions: for each, a study with its rule, or a contest.
        """
        answers = {}
        for question, test in questions.items():
            if isinstance(test, Contest):
                answers[question] = self._play(test).answer
            else:
                answers[question] = ask(*test, self.lab.run_each, self._sizes.seeds, {})
        self._show(tables.questions(answers))

    def show_readings(self, main_claims: Sequence[MainClaim], name: str = "readings") -> None:
        """Show the open choices of claims that were judged together, and which of them decide."""
        findings = [self._finding(claim) for claim in main_claims]
        display(HTML(tables.open_choices(findings[0].choices)))
        self.lab.show_findings(findings, name)

    def shares(self, claim: MainClaim, by: Sequence[str] = (), against: str = "") -> pd.DataFrame:
        """Under how many readings a claim holds, for each contest apart.

        by: the choices that set the contest, such as which rival. A share that pooled them would
            measure our mix of rivals.
        against: count only the comparison with this one of the claim's rivals.
        """
        return readings.shares(self._finding(claim), by, against)

    def conclude(self) -> None:
        """Show the answers in brief, here and at `lab.open()`.

        At paper scale they go into headlines.csv and summary.csv.
        """
        lab = self.lab
        found = list(self._headlines.values())
        rows = headlines.table(found, lab.paper)
        summary = conclusions.table(found, list(self._standings.values()), lab.paper)
        page = self._marked(tables.conclusion(summary, rows))
        display(page)
        lab.conclude(page)
        if lab.scale == "paper":
            lab.record(rows, "headlines")
            lab.record(summary, "summary")

    def _play(self, contest: Contest) -> contests.Result:
        return contests.play(contest, self.lab.run_each, self._sizes)

    def _finding(self, claim: MainClaim) -> Finding:
        if claim.text not in self._headlines:
            raise unknown("judged claim", claim.text, self._headlines)
        finding = self._headlines[claim.text].finding
        if finding is None:
            raise ValueError(f"{claim.text!r} was judged without choices, so it has no readings.")
        return finding

    def _show(self, page: str) -> None:
        display(self._marked(page))

    def _marked(self, page: str) -> HTML:
        if self.lab.scale == "quick":
            page = f"<p><b>{QUICK_NOTE}</b></p>{page}"
        return HTML(page)
