"""The clustering problem, `cluster`, its figures and the command."""

import io
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize as scipy_minimize
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

from gravlab import METHODS, cluster, read_table, run_trials
from gravlab.cli import main
from gravlab.clustering import search
from gravlab.clustering.search import SAMPLE_ROWS, account, beside_k_means
from gravlab.display import Lab
from gravlab.display.figures import clusters
from gravlab.methods import resolve
from gravlab.problems.clustering import clustering_problem, dataset

IRIS, SPECIES = dataset("iris")
SQUARE = [[0, 0], [0, 2], [9, 0], [9, 2]]


@pytest.mark.parametrize(
    "name, attributes, sizes",
    [("iris", 4, [50, 50, 50]), ("seeds", 7, [70, 70, 70]), ("wine", 13, [59, 71, 48])],
)
def test_the_data_sets_are_those_of_table_5(name, attributes, sizes):
    rows, classes = dataset(name)
    assert rows.shape == (sum(sizes), attributes)
    assert classes.value_counts(sort=False).tolist() == sizes


@pytest.mark.parametrize("objective, power", [("squares", 2), ("distances", 1)])
def test_the_objective_agrees_with_scipy(objective, power):
    problem = clustering_problem(IRIS, 3, objective)
    assert problem.bounds.tolist() == [[4.3, 7.9], [2.0, 4.4], [1.0, 6.9], [0.1, 2.5]] * 3
    points = np.random.default_rng(0).uniform(*problem.bounds.T, (5, 12))
    expected = [(cdist(IRIS, x.reshape(3, 4)).min(axis=1) ** power).sum() for x in points]
    np.testing.assert_allclose(problem(points), expected, rtol=1e-12)


def test_stored_trials_belong_to_the_data(tmp_path):
    def computed(rows):
        problem, store = clustering_problem(rows, 2), tmp_path / "trials.sqlite"
        return run_trials("gfa", problem, 1, jobs=1, store=store, max_evals=50).attrs["computed"]

    inside_the_same_box = [[0, 0], [1, 2], [9, 0], [9, 2]]
    assert [computed(SQUARE), computed(SQUARE), computed(inside_the_same_box)] == [1, 0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "rows, k",
    [
        *((dataset(name)[0], 3) for name in ("iris", "seeds", "wine")),
        (make_blobs(500, 10, centers=10, random_state=0)[0], 10),
        (make_blobs(500, 2, centers=15, cluster_std=0.4, random_state=0)[0], 15),
    ],
)
def test_the_defaults_are_as_good_as_k_means(rows, k):
    best = KMeans(k, n_init=10, random_state=0).fit(rows).inertia_
    result = cluster(rows, k, rng=1, standardize=False)
    assert result.fun <= 1.001 * best and result.source == "search"


@pytest.mark.parametrize(
    "objective, rng", [("squares", 0), ("squares", np.random.SeedSequence(2)), ("distances", 1)]
)
def test_a_wide_table_is_never_clustered_worse_than_by_k_means(objective, rng):
    noise, groups = np.random.default_rng(0), np.arange(40) % 4
    rows = noise.normal(size=(4, 150))[groups] + 1.5 * noise.normal(size=(40, 150))
    result = cluster(rows, 4, rng=rng, objective=objective, max_evals=100)
    scores = beside_k_means(result, "egfa")[f"sum of {objective}"]
    assert result.fun <= scores["k-means++"] * (1 + 1e-12)
    assert adjusted_rand_score(groups, result.labels) == 1
    assert f"come from {result.source}" in " ".join(account(result)).replace("the search", "search")


def test_no_single_row_is_better_off_in_another_cluster():
    rows = np.random.default_rng(0).normal(size=(30, 200))
    result = cluster(rows, 3, rng=0, max_evals=100, standardize=False)
    for row, other in np.ndindex(30, 3):
        labels = result.labels.copy()
        labels[row] = other
        parts = [rows[labels == number] for number in set(labels)]
        assert sum(((part - part.mean(axis=0)) ** 2).sum() for part in parts) > result.fun - 1e-6


def test_a_result_from_k_means_is_not_credited_to_the_method(monkeypatch):
    monkeypatch.setattr(search, "polished", lambda columns, centers, *_: centers)
    result = cluster(IRIS, [3, 4], rng=0, max_evals=50, standardize=False)
    assert result.source == "k-means++" and "from k-means++" in result.notes[-1]
    assert result.fun == pytest.approx(78.85, abs=0.01)
    assert list(beside_k_means(result, "egfa").index)[1] == "k-means++, polished"


@pytest.mark.parametrize("method", [name for name in METHODS if resolve(name).installed])
def test_every_method_clusters(method):
    result = cluster(SQUARE, 2, method, rng=0, max_evals=200, standardize=False)
    assert result.labels.tolist() == [0, 0, 1, 1]
    assert result.centers == pytest.approx(np.array([[0, 1], [9, 1]]), abs=1e-9)
    assert result.fun == pytest.approx(4) and result.success and 0 < result.nfev <= 200


@pytest.mark.parametrize("polish", [True, False])
def test_labels_centers_and_objective_agree(polish):
    table = IRIS.assign(species=SPECIES)
    result = cluster(table, 3, rng=1, label="species", polish=polish, standardize=False)
    distances = cdist(IRIS, result.centers)
    np.testing.assert_array_equal(result.labels, distances.argmin(axis=1))
    assert result.fun == pytest.approx((distances.min(axis=1) ** 2).sum())
    assert result.ari == adjusted_rand_score(SPECIES, result.labels)
    assert result.fun < result.search.fun if polish else result.fun == result.search.fun
    scores = beside_k_means(result, "egfa")["sum of squares"]
    assert list(scores.index) == ["egfa alone", *["egfa, polished"] * polish, "k-means++"]
    assert scores["egfa alone"] == result.search.fun
    assert scores["k-means++"] == pytest.approx(78.85, abs=0.01)


def test_a_seed_repeats_and_nothing_else_changes():
    rows, state = IRIS.to_numpy(copy=True), np.random.get_state()[1].copy()  # noqa: NPY002
    first, again, other = (cluster(rows, 3, rng=seed, max_evals=300) for seed in (0, 0, 1))
    assert first.search.fun == again.search.fun != other.search.fun
    np.testing.assert_array_equal(first.centers, again.centers)
    np.testing.assert_array_equal(rows, IRIS)
    np.testing.assert_array_equal(state, np.random.get_state()[1])  # noqa: NPY002
    assert "labels" in repr(first)


def test_plain_distances_find_the_geometric_median():
    rows = np.r_[np.random.default_rng(0).normal(size=(30, 2)), [[500, 500]]]
    median = scipy_minimize(lambda center: cdist(rows, [center]).sum(), [0, 0]).x
    result = cluster(rows, 1, rng=0, objective="distances", max_evals=100)
    np.testing.assert_allclose(result.centers[0], median, atol=1e-4)


def test_standardizing_removes_units_and_gives_centers_in_them():
    wine, classes = dataset("wine")
    assert "'proline' holds 99" in str(cluster(wine, 3, rng=0, standardize=False).notes)
    result = cluster(wine, 3, rng=0)
    assert adjusted_rand_score(classes, result.labels) > 0.89
    np.testing.assert_allclose(result.centers, wine.groupby(result.labels).mean())
    extreme = wine.assign(ash=wine.ash * 1e300, hue=wine.hue * 1e-300, constant=0.1)
    np.testing.assert_array_equal(cluster(extreme, 3, rng=0).labels, result.labels)


def test_rounding_is_not_standardized_into_a_feature():
    rows = np.column_stack([[1, 2, 3, 4, 7, 8, 9, 10], [0.3, 0.1 + 0.2] * 4])
    assert cluster(rows, 2, rng=0, max_evals=100).labels.tolist() == [0] * 4 + [1] * 4


@pytest.mark.parametrize("k, tried", [("auto", range(2, 11)), ([6, 4, 3], [3, 4, 6])])
def test_the_silhouette_finds_four_blobs(k, tried):
    rows, blobs = make_blobs(200, centers=[[0, 0], [0, 20], [20, 0], [20, 20]], random_state=0)
    result = cluster(rows, k, rng=0, max_evals=200)
    assert result.k == 4 and adjusted_rand_score(blobs, result.labels) == 1
    assert list(result.silhouettes.index) == list(tried)


def test_a_far_row_counts_though_the_search_sees_a_sample():
    rows = np.random.default_rng(0).normal(size=(10 * SAMPLE_ROWS, 2))
    rows[-1] = 1e4
    result = cluster(rows, 2, rng=0, max_evals=100)
    assert result.search.x.max() < 10
    assert np.flatnonzero(result.labels).tolist() == [len(rows) - 1]


@pytest.mark.parametrize(
    "rows, k, labels",
    [([[5, 5]], 1, [0]), ([3, 3, 3], 1, [0, 0, 0]), ([1, 1, 2, 7], 3, [0, 0, 1, 2])],
)
@pytest.mark.filterwarnings("error")
def test_as_many_clusters_as_distinct_rows(rows, k, labels):
    result = cluster(rows, k, rng=0, max_evals=100)
    assert result.labels.tolist() == labels and result.fun == 0
    plt.close(clusters.of_result(result))


def test_rows_without_a_label_are_clustered_but_not_scored():
    table = pd.DataFrame(SQUARE).assign(kind=["a", "a", "b", None])
    result = cluster(table, 2, rng=0, label="kind", max_evals=100, standardize=False)
    assert result.labels.tolist() == [0, 0, 1, 1] and result.ari == 1
    assert any("not in the ARI: 1" in note for note in result.notes)


@pytest.mark.parametrize(
    "data, k, settings, message",
    [
        ([[1, 2]] * 5 + [[3, 4]], 3, {}, r"fewer distinct rows \(2\) than clusters \(3\)"),
        (SQUARE, range(2, 10**12), {}, "fewer distinct rows"),
        ([[1, 2], [3, np.nan]], 1, {}, "row 2, column 'column 2': the value is missing"),
        ([[1e200], [0]], 1, {"standardize": False}, "too large or too small"),
        ([], 1, {}, "empty"),
        ("table.csv", 1, {}, "read_table"),
        (SQUARE, 0, {}, "k must be a whole number"),
        (SQUARE, 2.5, {}, "k must be a whole number"),
        (SQUARE, "best", {}, "'auto'"),
        (SQUARE, [], {}, "k is empty"),
        (SQUARE, [1, 2], {}, "must start at 2"),
        (SQUARE, 2, {"method": "egfs"}, "Did you mean 'egfa'"),
        (SQUARE, 2, {"objective": "square"}, "Did you mean 'squares'"),
        (SQUARE, 2, {"standardize": "no"}, "True or False"),
        (SQUARE, 2, {"rng": -1}, "seed"),
    ],
)
def test_bad_input_is_named(data, k, settings, message):
    with pytest.raises(ValueError, match=message):
        cluster(data, k, **settings)


def test_names_stay_text_in_plots():
    table = pd.DataFrame(SQUARE, columns=["$x$", r"$\nosuch$"]).assign(
        kind=["_a", "_a", "$^$", "b"]
    )
    figure = clusters.of_result(cluster(table, 2, rng=0, label="kind", max_evals=100))
    figure.savefig(io.BytesIO())  # As mathematics, two of these would raise.
    assert figure.axes[0].get_xlabel() == r"\$x\$"
    legend = [text.get_text().strip("\u200b") for text in figure.axes[1].get_legend().texts]
    assert legend == ["_a", r"\$^\$", "b"]
    plt.close(figure)


def test_names_stay_text_in_a_notebook_table(tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr("gravlab.display.text.display", shown.append)
    with plt.rc_context():
        bench = Lab("13_your_data", {"out": tmp_path})
        bench.table(pd.DataFrame({"<b>$x$</b>": ["<i>"]}), "rows")
    page = shown[0].data
    assert "&lt;b&gt;$x$" in page and "&lt;i&gt;" in page and "mathjax_ignore" in page


def run(*words):
    return main(["cluster", *map(str, words)])


@pytest.fixture
def iris_file(tmp_path):
    file = tmp_path / "my flowérs.csv"
    IRIS.assign(species=SPECIES, note="=1+1").to_csv(file, sep=";", decimal=",", index=False)
    return file


def test_the_command_reports_writes_and_draws(iris_file, tmp_path, capsys):
    out, plot = tmp_path / "new" / "out.csv", tmp_path / "clusters.png"
    assert run(iris_file, "-k", 3, "--label", "Species", "--out", out, "--plot", plot) == 0
    printed = capsys.readouterr().out
    assert "Left out 'note': text." in printed and "k-means++" in printed
    assert "0.620135" in printed  # The ARI of the least sum of squares on standardized Iris.
    written = pd.read_csv(out, sep=";", decimal=",")
    pd.testing.assert_frame_equal(written[list(IRIS)], IRIS)
    np.testing.assert_array_equal(written.cluster, cluster(IRIS, 3, rng=0).labels)
    assert set(written.note) == {"'=1+1"}
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_command_can_leave_the_features_unscaled(iris_file, capsys):
    assert run(iris_file, "-k", 3, "--label", "species", "--no-standardize") == 0
    assert "0.730238" in capsys.readouterr().out  # The ARI of the least sum of squares on Iris.


def test_the_command_chooses_k(iris_file, capsys):
    assert run(iris_file, "-k", "2-4", "--standardize", "--method", "gfa", "--ignore", 1) == 0
    printed = capsys.readouterr().out
    assert "k = 2 has the best" in printed and "gfa alone" in printed
    assert "Left out 'sepal length (cm)': as asked." in printed


@pytest.mark.parametrize(
    "words, message",
    [
        (["-k", "three"], "-k must be"),
        (["-k", "8-2"], "-k must be"),
        (["-k", 150, "--out", "out.csv"], "fewer distinct rows (149)"),
        (["-k", 3, "--label", "kind"], "no column 'kind'"),
        (["-k", 3, "--method", "egfs"], "Did you mean 'egfa'"),
        (["-k", 3, "--decimal", "."], "row 2, column 'sepal length (cm)'"),
        (["-k", 3, "--sheet", "data"], "has no sheet"),
        (["-k", 3, "--seed", -1], "seed"),
        (["-k", 3, "--out", "my flowérs.csv"], "is the input"),
        (["-k", 3, "--out", "out.doc"], "ends in .csv"),
        (["-k", 3, "--plot", "out.doc"], "ends in .png"),
    ],
)
def test_the_command_refuses_and_writes_nothing(iris_file, monkeypatch, capsys, words, message):
    monkeypatch.chdir(iris_file.parent)
    before = iris_file.read_bytes()
    assert run(iris_file, *words) == 2
    assert message in capsys.readouterr().err
    assert [file.read_bytes() for file in iris_file.parent.iterdir()] == [before]


def test_the_command_names_a_missing_file(tmp_path, capsys):
    assert run(tmp_path / "absent.csv", "-k", 2) == 2
    assert "absent.csv" in capsys.readouterr().err


def test_the_command_takes_what_settles_an_ambiguous_file(tmp_path, capsys):
    file, out = tmp_path / "in.csv", tmp_path / "out.xlsx"
    file.write_text("длина;y\n1,234;2\n1,334;2\n9,234;4\n", encoding="cp1251")
    words = [file, "-k", 2, "--encoding", "cp1251", "--out", out]
    assert run(*words) == 2 and "decimal mark" in capsys.readouterr().err
    assert run(*words, "--decimal", ",") == 0
    expected = {"длина": [1.234, 1.334, 9.234], "y": [2, 2, 4], "cluster": [0, 0, 1]}
    assert pd.read_excel(out).to_dict("list") == expected


def test_the_command_says_what_it_read_even_when_it_stops(tmp_path, capsys):
    file = tmp_path / "in.csv"
    file.write_text("Plants\nname:x:y\na:1.5:2\nb:1.1:3\nc:9.5:1\nMean:4.03:2\n")
    words = [file, "-k", 2, "--max-evals", 100, "--separator", ":"]
    assert run(*words) == 2
    printed = capsys.readouterr()
    assert "header is row 2, and the data are 4 rows, from row 3 to row 6" in printed.out
    assert "Row 1 was skipped: 'Plants'" in printed.out and "--rows 3-5" in printed.err
    assert run(*words, "--rows", "3-5", "--header-row", 2) == 0
    printed = capsys.readouterr().out
    assert "Row 6 was skipped" in printed and "Clustered 3 rows by 'x', 'y'." in printed


def test_the_command_prints_any_name_in_any_encoding(tmp_path, monkeypatch):
    (tmp_path / "in.csv").write_text("Δx,y\n1,2\n1,3\n9,2\n", encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), "cp1252"))
    assert run(tmp_path / "in.csv", "-k", 2, "--max-evals", 100, "--out", tmp_path / "Δ.csv") == 0
    sys.stdout.flush()
    assert rb"'\u0394x'" in printed.getvalue()
    assert list(read_table(tmp_path / "Δ.csv")) == ["Δx", "y", "cluster"]
