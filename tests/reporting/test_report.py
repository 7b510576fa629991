"""The report, the pictures and what a notebook shows, as far as that needs no browser."""

import json
import re
from html import unescape
from html.parser import HTMLParser

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from populations import club

import mesa_coord as mc
from mesa_coord._util.display import cell_text, rounded_up
from mesa_coord.control.solving import plan_by
from mesa_coord.reporting import words
from mesa_coord.reporting.answer import Answer
from mesa_coord.reporting.communities import communities
from mesa_coord.reporting.payees import delivery_list
from mesa_coord.reporting.report import report_text
from mesa_coord.visualization.fits import plot_forecast

NASTY = ["</script><img src=x onerror=alert(1)>", "<!--", "$x^2$ **b**", "{{7*7}} &amp;"]


class Page(HTMLParser):
    """What a browser would find: the text, the elements, and the data of each part."""

    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.parts, self._script = "", set(), [], None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._script = dict(attributes) if tag in ("script", "style") else None

    def handle_endtag(self, tag):
        self._script = None
        self.text += " " * (tag in ("td", "th", "dt", "dd", "p"))

    def handle_data(self, data):
        if self._script is None:
            self.text += data
        elif self._script.get("type") == "application/json":
            self.parts.append(json.loads(data))


def report_of(population, **options):
    plan = mc.targeted_reward(population, **{"method": "inro"} | options)
    return plan, Page(report_text(Answer(population, plan, options)))


def test_the_report_holds_the_plan_its_waves_and_its_baselines(tmp_path):
    population = club(strategy={11: "stubborn"})
    plan = mc.targeted_reward(population, method="inro")
    mc.write_report(tmp_path / "a.html", population, plan, notes=["from a survey"], command="run")
    page = Page((tmp_path / "a.html").read_text(encoding="utf-8"))
    table, chart, network, _ = page.parts
    assert f"{len(plan.rewards)} people {rounded_up(plan.total_cost)} in all" in page.text
    assert {row[0] for row in table["rows"]} == set(map(str, plan.rewards))
    assert sum(network["counts"][: network["waves"]]) == plan.adopters == 33
    assert network["sources"]["some"][11] == [0]
    ends = [(curve["x"][-1], curve["y"][-1]) for curve in chart["figure"]["data"]]
    plans = [plan, mc.targeted_reward(population, method="degree"), mc.uniform_reward(population)]
    assert [*ends[:2], ends[-1]] == [(pytest.approx(each.total_cost), 33) for each in plans]
    assert [adopters for _, adopters in ends] == [33] * 5
    for text in ("Stubborn: 11.", "From a survey.", "If thresholds are off by about 0.02"):
        assert text in page.text


@pytest.mark.parametrize("method", ["inro", "uniform"])
@pytest.mark.parametrize("threshold", [0.45, 2 / 3, 0.51234])
def test_the_rewards_as_shown_win_everyone(method, threshold):
    population = club(threshold)
    plan = plan_by(population, method=method)
    answer = Answer(population, plan, {})
    rows = Page(answer.sections()).parts[0]["rows"]
    assert mc.verify_plan(population, {int(row[0]): row[1] for row in rows}).adopters == 34
    assert [row[1] for row in rows] == list(map(float, delivery_list(plan)["Reward"]))
    assert f"{rows[0][0]} {rows[0][1]} " in Page(plan._repr_html_()).text
    if method == "uniform":
        assert f"people {rows[0][1]} each" in answer.facts.headline


def test_rounding_up_leaves_round_numbers_alone():
    amounts = [0.1 + 0.2, 0.450001, 1e-6, 20.0, 1234.2, 99.999, 0.0]
    shown = ["0.3", "0.4501", "0.000001", "20", "1,235", "100", "0"]
    assert [cell_text(rounded_up(amount)) for amount in amounts] == shown


def test_under_uncertainty_the_answer_has_its_range():
    plan, page = report_of(club(uncertainty=0.1), budget=1.0)
    assert f"(likely {plan.added_q05} to {plan.added_q95})" in page.text
    assert "Accepts, %" in page.parts[-1]["columns"]
    assert "thresholds are off" not in page.text


def test_what_the_first_adopter_costs_is_enough_and_hardly_more():
    population = club(np.linspace(0.61237, 0.9, 34)[::-1])
    _, page = report_of(population, budget=0.1)
    assert "Pay nobody" in page.text
    cost = float(re.search(r"the first adopter costs ([\d.]+), paid to 33", page.text)[1])
    wins = [mc.targeted_reward(population, method="inro", budget=b) for b in (cost - 2e-4, cost)]
    assert wins[0].adopters == 0 < wins[1].adopters


@pytest.mark.parametrize(
    "population",
    [
        mc.Population.from_graph(nx.empty_graph(1), threshold=0.5),
        mc.Population.from_graph(nx.path_graph(4), threshold=0.5, start="A"),
        mc.Population.from_graph(nx.path_graph(4, nx.DiGraph), needed=1),
        mc.Population.from_graph(nx.grid_2d_graph(3, 3), strategy="majority"),
        mc.Population.from_graph(nx.cycle_graph(5), payoffs=np.eye(3)),
        mc.Population.from_graph(nx.cycle_graph(5), threshold=0.4, strategy=mc.Logit(0.1)),
    ],
    ids=["alone", "won already", "one way", "prices", "three choices", "noise"],
)
def test_any_population_gets_a_report(population):
    plan, page = report_of(population)
    network = next(part for part in page.parts if "waves" in part)
    assert sum(network["counts"][: network["waves"]]) == plan.adopters


def test_labels_stay_text_in_the_report_and_in_a_notebook():
    population = mc.Population.from_graph(
        nx.path_graph(NASTY), threshold=0.9, strategy={NASTY[3]: "stubborn"}, choices=NASTY[:2]
    )
    plan, page = report_of(population)
    assert page.parts[2]["labels"] == NASTY
    run = mc.simulate(population, rewards=plan.rewards, log=True)
    shown = [Page(each._repr_html_()) for each in (plan, run, mc.explain_plan(population, plan))]
    for each in (page, *shown):
        assert "img" not in each.tags
        assert all(label in each.text for label in plan.rewards)
    assert not re.search(r"\$[^<]", plan._repr_html_())
    dots = plan.plot(population).figure.data[1]
    assert [unescape(text) for text in dots.text] == [NASTY[0][:21] + "…", *NASTY[1:]]
    assert not set("<$") & set("".join(dots.text))


def test_results_show_as_short_tables():
    plan = mc.uniform_reward(club(0.45))
    assert "34 agents and 78 ties" in Page(club()._repr_html_()).text
    assert "and 24 more rows" in Page(plan._repr_html_()).text
    assert "Coordinating yes" in Page(mc.check(club())._repr_html_()).text
    assert "Agents on B 34" in Page(mc.simulate(club())._repr_html_()).text
    assert "with the plan 34" in Page(mc.verify_plan(club(0.45), plan)._repr_html_()).text


def test_pictures_take_positions_by_label_and_show_the_result():
    graph = nx.path_graph("abc")
    chain = mc.Population.from_graph(graph, threshold=0.4)
    plan, points = (
        mc.targeted_reward(chain, method="degree"),
        {"c": (0, 0), "b": (1, 2), "a": (4, 0)},
    )
    run = mc.simulate(chain, rewards=plan.rewards, log=True)
    for picture in (chain.plot(points), plan.plot(chain, points), run.plot(positions=points)):
        assert picture.figure.data[1].x == (1, 0.25, 0)
    assert plan.plot().figure.data[0].y == (0, 3)
    assert run.plot().figure.data[0].y == (0, 1, 2, 3, 3)
    checked = mc.verify_plan(chain, plan, noise=0.1, runs=5)
    assert checked.plot().figure.data[0].x == checked.noisy_adopters


def test_a_fit_draws_what_was_observed_against_what_it_predicts():
    days = pd.date_range("2024-01-01", periods=5)
    fit = mc.fit_thresholds(club(), pd.DataFrame({"adopted": days[np.arange(34) % 5]}))
    assert fit.plot().figure.data[0].y == tuple(fit.by_period["observed"])
    assert fit.plot().figure.data[0].x[0].startswith("2024-01-01")
    predicted = fit.plot(by="exposure").figure.data[1].y
    assert predicted == pytest.approx(fit.by_exposure["predicted"].tolist(), abs=1e-6)


def test_plotly_and_matplotlib_draw_the_same_chart():
    crowd = club(uncertainty=0.1)
    forecast = mc.forecast_plan(crowd, {0: 1, 33: 1}, deadline=3, draws=50)
    plot_forecast(ax := Figure().subplots(), crowd, forecast)
    figure = forecast.plot(crowd).figure
    *bands, mean = figure.data
    assert mean.y == pytest.approx(ax.lines[0].get_ydata())
    assert [set(band.y) for band in bands] == [
        set(area.get_paths()[0].vertices[:, 1]) for area in ax.collections
    ]
    assert figure.layout.yaxis.title.text == ax.get_ylabel() == "Adopters so far"


def test_a_large_network_is_drawn_by_its_communities():
    graph = nx.planted_partition_graph(4, 300, 0.05, 0.001, seed=0)
    population = mc.Population.from_graph(graph, threshold=0.45)
    group = communities(population.network, 24).reshape(4, 300)
    assert sorted(np.bincount(row).argmax() for row in group) == [0, 1, 2, 3]
    assert all(np.bincount(row).max() >= 295 for row in group)
    plan, page = report_of(population, method="degree")
    *_, network, _, tiles = page.parts
    assert np.sum(network["groups"]["counts"]) == len(network["labels"]) == 1200
    assert sum(tiles["figure"]["data"][0]["values"]) == plan.adopters


@pytest.mark.parametrize("graph", [nx.empty_graph(1001), nx.path_graph(3000), nx.star_graph(1500)])
def test_a_large_network_without_clear_communities_is_drawn_too(graph):
    discs = mc.Population.from_graph(graph, threshold=0.5).plot().figure.data[1]
    assert 1 <= len(discs.x) <= 25
    assert None not in discs.x


def test_a_percentage_claims_all_or_nothing_only_if_true():
    assert [words.percent(n, 1000) for n in (0, 1, 999, 1000)] == ["0%", "1%", "99%", "100%"]


def test_wrong_arguments_are_named(tmp_path):
    plan, path = mc.targeted_reward(club(), method="inro"), tmp_path / "a.html"
    for call, message in [
        (lambda: mc.write_report(tmp_path / "a.pdf", club(), plan), "must end in .html"),
        (lambda: mc.write_report(path, plan, club()), "expected a Population"),
        (lambda: mc.write_report(path, club(), plan, buget=1), "did you mean 'budget'"),
        (lambda: mc.write_report(path, club(), plan, budget="much"), "budget must be"),
        (lambda: mc.write_report(path, club(), plan, notes=3), "notes"),
        (
            lambda: mc.write_report(path, club(), plan, positions={0: (0, 0)}),
            "no point for agent 1",
        ),
        (lambda: plan.plot(positions={}), "give the population"),
        (lambda: mc.verify_plan(club(), plan).plot(), "no spread"),
    ]:
        with pytest.raises(mc.InputError, match=message):
            call()
    assert list(tmp_path.iterdir()) == []
