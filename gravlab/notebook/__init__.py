"""What a notebook uses to get its trials and keep its results: `Lab`, and `Referee` for verdicts.

Notebooks import those two from `gravlab.display`, as the docs do.
"""

from gravlab.notebook.own_code import own_method, own_problem
from gravlab.notebook.preview import preview
from gravlab.notebook.published import record_headlines

__all__ = ["own_method", "own_problem", "preview", "record_headlines"]
