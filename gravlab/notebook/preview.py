"""A few trials for a first look."""

from typing import Any

import pandas as pd

from gravlab.display.mistakes import briefly
from gravlab.trials.running import Methods, Problems, run_trials


def preview(methods: Methods, problems: Problems, seed: int, **settings: Any) -> pd.DataFrame:
    """Three trials with their curves, as for a slider. They are computed here, and not kept."""
    with briefly():
        return run_trials(
            methods, problems, 3, seed=seed, jobs=1, store=None, progress=False, **settings
        )
