"""IDs, labels and summary rows are not data, and measurements are not text."""

import numpy as np
import pandas as pd
import pytest

from gravlab import read_table
from gravlab.clustering.features import choose_features

NOISE = np.random.default_rng(0)
TABLE = pd.DataFrame(np.round(NOISE.uniform(1, 9, (24, 2)), 2), columns=["x", "y"])
NAMES = [first + last for first in "ABCD" for last in ("nn", "o", "y", "va", "li", "x")]
GAPS = np.delete(np.arange(1, 29), [4, 9, 10, 20])


@pytest.fixture
def features(tmp_path):
    def features(text, rows=None, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return choose_features(read_table(tmp_path / "t.csv", rows=rows), **options)

    return features


def with_column(name, cells):
    return pd.concat([pd.Series(cells, name=name), TABLE], axis=1).to_csv(index=False)


def with_row(name, values, at=24, names=NAMES):
    lines = with_column("name", names).splitlines()
    lines.insert(at + 1, ",".join([name, *map(str, np.round(values, 2))]))
    return "\n".join(lines)


@pytest.mark.parametrize(
    "name, cells",
    [
        ("", GAPS),
        ("X", GAPS),
        ("X", GAPS[::-1]),
        ("", NOISE.permutation(500)[:24]),
        ("subject", 7 * GAPS),
        ("Barcode", GAPS**4),
        ("n", np.arange(24)),
        ("n", NOISE.permutation(24) + 1001),
    ],
)
def test_row_numbers_are_left_out(features, name, cells):
    assert features(with_column(name, cells)).left_out == {name or "column 1": "an ID"}


@pytest.mark.parametrize("ages", [GAPS + 20, GAPS[::-1] + 20, np.arange(18, 42), GAPS[:12]])
def test_distinct_and_sorted_measurements_are_no_id(ages):
    assert choose_features(TABLE[: len(ages)].assign(age=ages)).names == ["x", "y", "age"]


@pytest.mark.parametrize(
    "name, cells, doubt",
    [
        ("n", 10 * GAPS, "like an index"),
        ("n", np.arange(24) // 2, "like an index"),
        ("n", np.arange(24) % 12, "like an index"),
        ("t", np.arange(24) / 10, "like an index"),
        ("n", np.arange(24) % 3, "like a label"),
        ("Class", NOISE.integers(12, size=24), "like a label"),
        ("n", NOISE.integers(99, size=24), ""),
    ],
)
def test_a_doubtful_feature_is_noted(features, name, cells, doubt):
    found = features(with_column(name, cells))
    assert found.names == [name, "x", "y"]
    assert [doubt in note for note in found.notes] == [True] * bool(doubt)


@pytest.mark.parametrize(
    "cell", ["<0.05", "> 100", "n.d.", "BDL", "trace", "1.5*", "2.5 ± 0.1", "$3", "4%", "#DIV/0!"]
)
def test_a_column_of_measurements_is_never_dropped_as_text(features, cell):
    with pytest.raises(ValueError, match="row 3, column 'lead'"):
        features(with_column("lead", [cell if i % 3 else i / 7 + 1 for i in range(24)]))


@pytest.mark.parametrize(
    "cells",
    [["1st", "2nd", "3rd"], ["<30", "30-60", ">60"], ["12A", "3B", "7C"], ["1.2.3", "2.0.1", "v2"]],
)
def test_categories_with_digits_are_text(features, cells):
    assert features(with_column("kind", cells * 8)).left_out == {"kind": "text"}


def test_brackets_mean_negative_unless_there_are_minus_signs(features):
    found = features(with_column("gain", ["(0.5)", "(1,200.25)", "3.5"] * 8))
    assert found.values[:3, 0].tolist() == [-0.5, -1200.25, 3.5] and "negative" in found.notes[0]
    with pytest.raises(ValueError, match=r"row 2, column 'gain': '\(0.5\)'"):
        features(with_column("gain", ["(0.5)", "(1.25)", "-3.5"] * 8))


def test_na_is_no_class(features):
    found = features(with_column("sex", ["f", "m", "NA", "none"] * 6), label="sex")
    assert found.classes.value_counts().to_dict() == {"f": 6, "m": 6, "none": 6}
    assert "'NA'" in found.notes[0] and "not in the ARI: 6" in found.notes[1]
    assert features(with_column("rh", ["+", "-"] * 12), label="rh").classes.notna().all()


@pytest.mark.parametrize("at", [0, 10, 24])
@pytest.mark.parametrize(
    "name, values",
    [
        ("Mean", [1, 2]),
        ("Std. dev.", [1, 2]),
        ("SD", [1, 2]),
        ("TOTAL:", [1, 2]),
        ("Max", TABLE.max()),
        ("Mean of all", TABLE.mean()),
        ("All sites", [TABLE.x.sum(), TABLE.y.mean()]),
        ("", TABLE.mean()),
        ("World", TABLE.sum()),
    ],
)
def test_a_summary_row_stops_the_run_wherever_it_stands(features, name, values, at):
    text = with_row(name, values, at)
    with pytest.raises(ValueError, match=f"row {at + 2} .* sum up") as error:
        features(text)
    others = str(error.value).split("--rows ")[1].split(")")[0]
    np.testing.assert_array_equal(features(text, rows=others).values, TABLE)
    assert "Is it a total?" in features(text, rows="2-26").notes[-1]


def test_subtotals_and_rows_set_apart_are_summaries(features):
    with pytest.raises(ValueError, match="row 8 holds a statistic"):
        features(with_row("North total", TABLE[:6].sum(), 6))
    with pytest.raises(ValueError, match="row 27 .*Keskiarvo.* is set apart"):
        features(with_row("\nKeskiarvo", [5, 4], names=[f"n{i}" for i in range(24)]))
    three = TABLE.assign(z=TABLE.x * TABLE.y)
    with pytest.raises(ValueError, match="row 26 holds a statistic.*--rows 2-25"):
        features(pd.concat([three, three.agg(["mean", "std"])]).round(3).to_csv(index=False))
    with pytest.raises(ValueError, match="^data row 1 is named 'Mean'"):
        choose_features(TABLE.assign(name=["Mean", *NAMES[1:]]))


@pytest.mark.parametrize("order", [1, -1])
def test_subtotals_under_any_name_stop_the_run(features, order):
    groups = [TABLE[:7], TABLE[7:9], TABLE[9:]]
    blocks = [part for group in groups for part in ([group.sum()], group)]
    values = np.vstack([TABLE.sum(), *blocks])[::order].round(2)
    table = pd.DataFrame(values, columns=["x", "y"]).assign(place=[f"p{i}" for i in range(28)])
    with pytest.raises(ValueError, match="row .* is the sum of a group") as error:
        features(table.to_csv(index=False))
    others = str(error.value).split("--rows ")[1].split(")")[0]
    found = features(table.to_csv(index=False), rows=others)
    np.testing.assert_array_equal(found.values[::order], TABLE)


def test_counts_that_add_up_by_chance_are_no_subtotals():
    counts = np.random.default_rng(0).geometric(0.3, (2000, 2)) - 1
    assert "total" not in str(choose_features(pd.DataFrame(counts)).notes)


@pytest.mark.parametrize(
    "name, names",
    [
        ("Max", NAMES),
        ("Total Recall", NAMES),
        ("SD", [name[:2].upper() for name in NAMES]),
        ("average", ["poor", "average", "good"] * 8),
    ],
)
def test_a_name_alone_makes_no_summary(features, name, names):
    found = features(with_row(name, [4.2, 7.7], names=names))
    assert len(found.values) == 25 and not found.notes
