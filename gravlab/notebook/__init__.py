"""How a notebook gets its trials and keeps its results: `Lab`, and `Referee` for verdicts."""

from gravlab.notebook.lab import Lab
from gravlab.notebook.own_code import own_method, own_problem
from gravlab.notebook.preview import preview
from gravlab.notebook.published import record_headlines
from gravlab.notebook.referee import Referee

__all__ = ["Lab", "Referee", "own_method", "own_problem", "preview", "record_headlines"]
