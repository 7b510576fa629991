"""The paper's experiments and figures, in their quick version."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

import mesa_coord as mc
from mesa_coord.cli import main
from mesa_coord.models import experiments, paper_population
from mesa_coord.models.experiments import compare_methods, run_experiments
from mesa_coord.visualization.figures import experiments_figure

RULES = ["best_response", "imitation", "mixed"]
INSTANCE = ["experiment", "rules", "size", "seed"]
FIGURES = ["best-response", "imitation", "mixed", "nearest-neighbour", "local-majority"]


def reproduce(*arguments):
    return CliRunner().invoke(main, ["reproduce", "--processes", "1", *map(str, arguments)])


@pytest.fixture(scope="module", autouse=True)
def _quicker_still():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mesa_coord.models.experiments.QUICK_NETWORKS", 2)
        patch.setattr("mesa_coord.models.experiments.EFFORT", 0.002)
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("reproduce") / "new" / "folder"


@pytest.fixture(scope="module")
def first_run(folder):
    result = reproduce("--quick", "--out", folder)
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture(scope="module")
def results(first_run, folder):
    return pd.read_csv(folder / "results.csv")


def test_it_writes_tables_and_figures(first_run, folder, results):
    names = {"study.jsonl", "results.csv", "summary.csv", *(f"{name}.png" for name in FIGURES)}
    assert {path.name for path in folder.iterdir()} == names
    for name in FIGURES:
        assert imread(folder / f"{name}.png")[..., :3].std() > 0.05
    summary = pd.read_csv(folder / "summary.csv")
    pd.testing.assert_frame_equal(summary, compare_methods(results))
    assert f"{summary['ratio'][summary['method'] == 'random'].iloc[0]:.3f}" in first_run.stdout


def test_all_methods_get_the_same_instances(results):
    nine = {(name, rules) for name in ("size", "optimum", "budget") for rules in RULES}
    assert set(results.groupby(["experiment", "rules"]).groups) == nine | {
        ("contested", "imitation")
    }
    assert not results.duplicated([*INSTANCE, "method", "budget"]).any()
    for (experiment, rules, _, _), rows in results.groupby(INSTANCE):
        expected = {"inro", "degree", "random", "refine"}
        expected |= {"ipro"} if rules != "mixed" else set()
        expected |= {"optimal"} if experiment in ("optimum", "contested") else set()
        assert set(rows["method"]) == expected
        assert (rows[["initial_adopters", "winnable", "unreachable"]].nunique() == 1).all()


def test_a_row_can_be_rebuilt_and_its_plan_wins_what_it_claims(results):
    rows = results[(results["method"] == "inro") & (results["winnable"] > 0)]
    assert set(rows["rules"]) == set(RULES)
    for row in rows.itertuples():
        population = paper_population(row.size, row.rules, seed=row.seed)
        budget = None if np.isnan(row.budget) else row.budget
        plan = mc.targeted_reward(population, method="inro", budget=budget, seed=row.seed)
        assert plan.total_reward == pytest.approx(row.total_reward, rel=1e-12)
        assert row.reward_per_agent == pytest.approx(row.total_reward / row.size)
        run = mc.simulate(population.replace(start=plan.start), rewards=plan.rewards)
        assert run.adopters == row.adopters


def test_without_a_budget_all_but_the_unreachable_are_won(results):
    rows = results[results["experiment"] != "budget"]
    assert (rows["adopters"] + rows["unreachable"] == rows["size"]).all()
    assert ((rows["total_reward"] > 0) == (rows["winnable"] > 0)).all()
    assert (rows.loc[rows["experiment"] == "contested", "winnable"] > 0).all()


def test_budgets_are_kept(results):
    rows = results[results["experiment"] == "budget"]
    assert (rows["total_reward"] <= rows["budget"]).all()
    assert rows["budget"].nunique() > 10


def test_nothing_is_cheaper_than_the_optimum(results):
    assert results.loc[results["method"] == "optimal", "proven_optimal"].all()
    costs = results.pivot_table("total_reward", INSTANCE, "method").dropna(subset="optimal")
    assert (costs.min(axis=1) >= costs["optimal"] - 1e-4).all()
    assert (costs["random"] > costs["optimal"] + 1e-4).any()


def test_a_second_run_adds_nothing_and_says_the_same(first_run, folder):
    before = (folder / "results.csv").read_bytes(), (folder / "study.jsonl").read_bytes()
    again = reproduce("--quick", "--out", folder)
    assert again.stdout == first_run.stdout
    assert "going on from" in again.stderr
    assert ((folder / "results.csv").read_bytes(), (folder / "study.jsonl").read_bytes()) == before


@pytest.mark.parametrize("other", [[], ["--quick", "--seed", 1]])
def test_a_folder_with_another_run_is_refused(other, first_run, folder):
    result = reproduce(*other, "--out", folder)
    assert result.exit_code == 2
    assert "holds another study" in result.stderr


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").write_text("mine")
    for out in (tmp_path / "file", tmp_path / "file" / "below"):
        assert reproduce("--quick", "--out", out).exit_code == 2
    assert (tmp_path / "file").read_text() == "mine"


def test_the_full_run_has_the_size_of_the_papers(monkeypatch):
    monkeypatch.setattr(experiments, "run_study", lambda function, grids, path, **_: grids)
    grids = {grid["experiment"]: grid for grid in run_experiments("unused")}
    for name, sizes in {"size": (20, 140), "optimum": (5, 15), "budget": (100, 100)}.items():
        assert (min(grids[name]["size"]), max(grids[name]["size"])) == sizes
        assert (len(grids[name]["seed"]), grids[name]["rules"]) == (100, RULES)


def test_the_comparison_is_paired():
    costs = np.random.default_rng(0).exponential(size=50)
    noise = np.random.default_rng(1).permutation(costs)
    rows = pd.DataFrame(
        {"method": method, "seed": seed, "reward_per_agent": cost}
        for method, values in {"inro": costs, "degree": 2 * costs, "random": noise}.items()
        for seed, cost in enumerate(values)
    ).assign(experiment="size", rules="mixed", size=20, winnable=1)
    table = compare_methods(rows).set_index("method")
    assert table.loc["degree", ["ratio", "low", "high"]].tolist() == pytest.approx([2, 2, 2])
    assert table.loc["random", "ratio"] == pytest.approx(1)
    assert 0.5 < table.loc["random", "low"] < 0.9
    assert 1.1 < table.loc["random", "high"] < 2
    assert (table["networks"] == 50).all()
    with pytest.raises(mc.InputError, match="method is missing"):
        compare_methods(rows.drop(columns="method"))


def test_a_figure_shows_each_mean_inside_its_band(results):
    ax = experiments_figure(results, "mixed").axes[0]
    rows = results[(results["rules"] == "mixed") & (results["experiment"] == "size")]
    methods = rows.groupby("method", sort=False)
    for (_, own), line, band in zip(methods, ax.lines, ax.collections, strict=True):
        means = own.groupby("size")["reward_per_agent"].mean()
        assert np.array(line.get_ydata()) == pytest.approx(means.to_numpy())
        corners = band.get_paths()[0].vertices
        edges = corners[corners[:, 0] == means.index[-1], 1]
        assert edges.min() < means.iloc[-1] < edges.max()
