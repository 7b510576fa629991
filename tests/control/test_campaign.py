"""Campaigns in rounds: in a model, and from the command line."""

import json
from pathlib import Path

import mesa
import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner

import mesa_coord as mc
from mesa_coord.cli.campaign import campaign as command
from mesa_coord.control.campaign import CampaignAgency
from mesa_coord.control.campaign.record import read_campaign
from mesa_coord.control.campaign.rounds import Campaign, Offer
from mesa_coord.control.replay import misjudged
from mesa_coord.io.adopters import read_adopters

BELIEF = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.65, uncertainty=0.15)
QUICK = {"effort": 0.02}
STORED = Path(__file__).parent.parent / "formats" / "campaign-1.json"


def thresholds(seed):
    return np.random.default_rng(seed).normal(0.65, 0.15, BELIEF.size)


def started(true_thresholds, belief=BELIEF, **terms):
    model = mc.CoordinationModel(BELIEF.replace(threshold=true_thresholds), rng=0)
    return model, CampaignAgency(model, belief, **{"budget": 2, "rounds": 3} | QUICK | terms)


def equilibria(model, agency):
    """Step to the end, and yield who had adopted whenever the agency has acted."""
    while not agency.finished:
        acts, adopted = model.equilibrated, model.choice_numbers == 0
        model.step()
        if acts:
            yield adopted


@pytest.mark.parametrize(
    ("seed", "terms"),
    [
        (0, {}),
        (1, {"fee": 0.2}),
        (2, {"max_paid": 2}),
        (3, {"menu": {0.2: 0.1, 0.5: 0.4, 0.9: 1.0}}),
        (4, {"menu": "price"}),
        (5, {"belief": BELIEF.replace(threshold=0.5, uncertainty=0.05)}),  # too hopeful
        (6, {"belief": BELIEF.replace(cost="degree", payable={0: False}), "budget": 9}),
    ],
)
def test_no_round_overspends_and_only_adopters_keep_a_reward(seed, terms):
    model, agency = started(thresholds(seed), **terms)
    belief, budget = terms.get("belief", BELIEF), terms.get("budget", 2)
    for _ in equilibria(model, agency):
        assert agency.spent <= model.spending + 1e-12 <= budget + 2e-12
        assert np.count_nonzero(model.rewards) <= terms.get("max_paid", 34)
    paid = np.flatnonzero(model.rewards)
    assert len(paid) > 0
    assert (model.choice_numbers[paid] == 0).all()
    assert belief.payable[paid].all()
    costs = model.rewards[paid] * belief.cost[paid] + terms.get("fee", 0)
    if menu := terms.get("menu"):
        costs = [1.0 if menu == "price" else menu[reward] for reward in model.rewards[paid]]
    assert agency.spent == pytest.approx(sum(costs)) == model.spending
    assert agency.spent <= budget
    table = agency.to_frame()
    assert 1 <= len(table) <= 3
    assert table["accepted"].sum() == len(paid)
    assert table[["spent", "adopters"]].iloc[-1].tolist() == [agency.spent, model.adopters]


def test_the_agency_knows_no_more_than_who_has_adopted():
    """An analyst who is told only that, and has no model, makes the very same offers."""
    model, agency = started(thresholds(0))
    analyst = Campaign(BELIEF, {"budget": 2, "rounds": 3} | QUICK)
    for adopted in equilibria(model, agency):
        analyst.observe(adopted)
        analyst.plan()
        assert agency.offers == {i: offer.reward for i, offer in analyst.open_offers.items()}
        assert (analyst.least_error <= thresholds(0) - 0.65 + 1e-9).all()
    assert analyst.rounds_made == 3


def test_a_refusal_shows_the_exposure_plus_the_offer():
    path = mc.Population.from_graph(nx.path_graph(4), threshold=0.5, uncertainty=0.2)
    campaign = Campaign(path, {"budget": 2, "rounds": 3} | QUICK)
    campaign.offer({0: Offer(0.6, 0.6), 1: Offer(0.3, 0.3)})
    campaign.observe(np.array([True, False, False, False]))
    assert campaign.least_error == pytest.approx([-np.inf, 0.5 + 0.3 - 0.5, -0.5, -0.5])
    assert (campaign.rewards.tolist(), campaign.spent) == ([0.6, 0, 0, 0], 0.6)
    campaign.plan()
    assert campaign.open_offers[1].reward > 0.3
    campaign.observe(np.array([True, False, False, False]))
    assert campaign.least_error[1] > 0.3


def test_rounds_win_more_than_one_plan():
    def adopters(seed, rounds):
        model, _ = started(thresholds(seed), rounds=rounds)
        return model.run_to_equilibrium().adopters

    assert np.mean([adopters(seed, 3) - adopters(seed, 1) for seed in range(5)]) > 2


@pytest.mark.parametrize(
    "settings",
    [
        {"needed": 2.5, "uncertainty": 0.5},
        {"strategy": "majority"},
        {"strategy": ["best_response", "imitation"] * 17},
        {"threshold": 0.65, "uncertainty": {0: 0.15, 33: 0.15}},
    ],
    ids=["counts", "prices", "imitators", "mostly known"],
)
def test_other_rules_in_a_mesa_model_of_ones_own(settings):
    belief, model = BELIEF.replace(**settings), mesa.Model(rng=0)
    errors = belief.uncertainty * np.random.default_rng(0).standard_normal(34)
    world = mc.Coordination(model, misjudged(belief, errors))
    agency = CampaignAgency(model, belief, budget=4, rounds=2, **QUICK)
    world.run_to_equilibrium()
    assert 0 < agency.spent == pytest.approx(world.rewards[world.choice_numbers == 0].sum())
    assert agency.spent == pytest.approx(world.rewards.sum())
    assert agency.spent <= 4
    assert (agency._campaign.least_error <= errors + 1e-9).all()


def test_the_belief_may_list_the_agents_in_another_order():
    graph = nx.empty_graph(range(33, -1, -1))
    graph.add_edges_from(nx.karate_club_graph().edges)
    belief = mc.Population.from_graph(graph, threshold=0.65, uncertainty=0.15)
    model, agency = started(thresholds(0), belief)
    model.run_to_equilibrium()
    assert agency.spent == pytest.approx(model.rewards[model.choice_numbers == 0].sum())
    assert agency.spent == pytest.approx(model.rewards.sum())
    assert agency.spent > 0


@pytest.mark.parametrize("terms", [{"budget": 0}, {"max_paid": 0}, {"coverage": 0}])
def test_with_nothing_to_do_it_makes_no_round(terms):
    model, agency = started(thresholds(0), **terms)
    model.run_to_equilibrium()
    assert (agency.finished, agency.spent, len(agency.to_frame())) == (True, 0, 0)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"belief": nx.karate_club_graph()}, "expected a Population"),
        ({"belief": BELIEF.replace(uncertainty=0)}, "give an uncertainty"),
        (
            {"belief": mc.Population.from_graph(nx.path_graph(3), threshold=0.5, uncertainty=0.1)},
            "same agents",
        ),
        ({"budget": -1}, "the budget must be"),
        ({"budget": None}, "needs a budget"),
        ({"rounds": 0}, "rounds must be"),
        ({"fee": -1}, "the fee must be"),
        ({"deadline": 3}, "give the model a deadline too"),
        ({"paid_per_group": (1, 2)}, "paid per group"),
        ({"efort": 1}, "did you mean 'effort'"),
    ],
)
def test_bad_terms_are_refused_at_once(terms, message):
    with pytest.raises(mc.InputError, match=message):
        started(thresholds(0), **terms)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(options, belief="--threshold 0.65 --uncertainty 0.15", network="karate"):
        line = f"{network} {belief} --state state.json --json {options}"
        done = CliRunner().invoke(command, line, catch_exceptions=False)
        return json.loads(done.stdout) | {"notes": done.stderr}

    return run


START = "--budget 2 --rounds 2 --effort 0.02"


def test_an_analyst_goes_from_round_to_round(run):
    first = run(f"{START} --out offers.csv")
    club = mc.read_population("karate", threshold=0.65, uncertainty=0.15)
    assert mc.read_plan("offers.csv", club)[0] == first["offers"]
    accepts, *refuse = first["offers"]
    Path("new.txt").write_text(f"{accepts}\n")
    second = run("--adopted new.txt")
    assert (second["round"], second["accepted"], second["refused"]) == (2, [accepts], refuse)
    assert second["spent"] == first["offers"][accepts]
    assert 0 < second["offered"] <= 2 - second["spent"]
    assert second["adopters"] <= second["expected_without_offers"] < second["expected_adopters"]

    stored, again = Path("state.json").read_text(), run("--adopted new.txt")
    assert "the round stays open" in again["notes"]
    assert again | {"notes": ""} == second | {"notes": ""}
    assert Path("state.json").read_text() == stored

    last = run("--nobody-new --out offers.csv")
    assert (last["finished"], last["spent"], last["offers"]) == (True, second["spent"], {})
    assert mc.read_plan("offers.csv", club)[0] == {}
    more = run("--rounds 3")
    assert (more["round"], more["finished"]) == (3, False)
    assert "changed the campaign's rounds" in more["notes"]


def test_an_outcome_far_below_the_forecast_is_pointed_out(run):
    run(START, hopeful := "--threshold 0.2 --uncertainty 0.1")
    assert "fewer than chance explains" in run("--nobody-new", hopeful)["notes"]
    assert "than chance" not in run(f"--adopters {','.join(map(str, range(34)))}", hopeful)["notes"]


def test_the_terms_are_remembered(run):
    Path("menu.csv").write_text("reward,cost\n0.3,0.2\n0.7,0.5\n")
    first = run(f"{START} --menu menu.csv --fee 0.1 --max-paid 3")
    Path("menu.csv").unlink()
    second = run(f"--adopters {next(iter(first['offers']))}")
    assert 1 <= len(second["offers"]) <= 2
    costs = [{0.3: 0.3, 0.7: 0.6}[reward] for reward in second["offers"].values()]
    assert second["offered"] == pytest.approx(sum(costs))


def test_a_forgotten_option_is_caught_and_changes_nothing(run):
    run(f"{START} --exclude 0")
    stored = Path("state.json").read_text()
    for options, message in [
        ("--adopters 5", "planned with other exclusions"),
        ("--exclude 0 --adopters 5 --nobody-new", "'5' is new"),
        ("--exclude 0 --adopters 5 --out state.json", "would overwrite"),
        ("--exclude 0 --shared-uncertainty 0.1", "other errors in common"),
        ("--exclude 0 --adopters 5 --periods 2", "needs a deadline or a fit"),
        ("--exclude 0 --adopters 5 --rounds 0", "rounds must be"),
    ]:
        with pytest.raises(mc.InputError, match=message):
            run(options)
    assert Path("state.json").read_text() == stored
    assert run("--adopters 5 --revised", "--threshold 0.7 --uncertainty 0.1")["round"] == 2


def test_a_campaign_starts_with_its_terms(run):
    with pytest.raises(mc.InputError, match="to start a campaign give --budget and --rounds"):
        run("--adopters 0")
    assert not Path("state.json").exists()


def test_saying_twice_that_nobody_is_new_closes_one_round(run):
    run("--budget 2 --rounds 4 --effort 0.02")
    assert run("--nobody-new")["round"] == 2
    assert (again := run("--nobody-new"))["round"] == 2
    assert "add --round 2" in again["notes"]
    assert [run("--nobody-new --round 2")["round"] for _ in range(2)] == [3, 3]
    for options in ("--nobody-new --round 4", "--adopters 5 --round 2"):
        with pytest.raises(mc.InputError, match="but the campaign is in round 3"):
            run(options)


@pytest.mark.parametrize("lowered", ["--budget 0.1", "--max-paid 0"])
def test_a_limit_cannot_fall_below_the_open_offers(run, lowered):
    run(START)
    stored = Path("state.json").read_text()
    with pytest.raises(mc.InputError, match="close the round before you lower"):
        run(lowered)
    assert Path("state.json").read_text() == stored
    assert run(f"{lowered} --nobody-new")["offered"] <= 0.1


def test_agents_may_leave_and_what_they_cost_is_still_spent(run):
    first = run("--budget 3 --rounds 3 --effort 0.02")
    paid, refuser, *_ = first["offers"]
    second = run(f"--adopters {paid}")
    history = json.loads(Path("state.json").read_text())["history"]
    graph = nx.karate_club_graph()
    graph.remove_nodes_from([int(paid), int(refuser)])
    nx.write_edgelist(graph, "left.txt", data=False)
    revised = run("--revised", network="left.txt")
    assert (revised["spent"], revised["accepted"]) == (second["spent"], [paid])
    assert json.loads(Path("state.json").read_text())["history"] == history
    last = run("--nobody-new", network="left.txt")
    assert last["offers"].keys().isdisjoint([paid, refuser])
    assert 0 < last["offered"] <= 3 - second["spent"]


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"budget": 20, "max_paid": 1}, "limit of 1 paid"),
        ({"budget": 1}, "left of the budget"),
        ({"budget": 20, "deadline": 2}, "deadline has come"),
    ],
)
def test_a_campaign_that_ends_early_names_the_cause(terms, reason):
    campaign = Campaign(BELIEF, {"rounds": 3, "menu": "price"} | QUICK | terms)
    campaign.offer({0: Offer(2.0, 1.0)})
    campaign.observe(np.arange(34) == 0, terms.get("deadline"))
    campaign.plan()
    assert not campaign.open_offers
    assert reason in campaign.why_finished()


def test_the_rounds_share_the_periods_until_the_deadline(run):
    first = run("--budget 3 --rounds 3 --deadline 7 --effort 0.02")
    second = run(f"--adopters {next(iter(first['offers']))}")
    third = run("--nobody-new --periods 4")
    times = [(each["periods"], each["periods_left"]) for each in (first, second, third)]
    assert times == [(2, 7), (2, 5), (1, 1)]


@pytest.mark.parametrize("spread", [None, "linear-threshold"])
def test_in_a_model_with_a_deadline_the_last_round_is_closed_too(spread):
    belief = mc.Population(BELIEF.network, spread=spread) if spread else BELIEF
    truth = belief if spread else BELIEF.replace(threshold=thresholds(1))
    model = mc.CoordinationModel(truth, deadline=4, rng=0)
    agency = CampaignAgency(model, belief, budget=3, rounds=2, **QUICK)
    model.run_to_equilibrium()
    table = agency.to_frame()
    assert (len(table), table["adopters"].iloc[-1]) == (2, model.adopters)
    assert table["periods"].sum() <= 4
    assert 0 < agency.spent == pytest.approx(model.spending)
    assert (model.choice_numbers[model.rewards > 0] == 0).all()


@pytest.mark.parametrize(("deadline", "offered"), [(3, 2), (90, 1)])
def test_money_is_held_back_only_if_there_is_time(deadline, offered):
    campaign = Campaign(BELIEF, {"budget": 2, "rounds": 3, "deadline": deadline} | QUICK)
    campaign.plan()
    costs = [offer.cost for offer in campaign.open_offers.values()]
    assert sum(costs) == pytest.approx(offered, abs=0.45)


def test_a_kit_wins_an_agent_whom_nobody_influences():
    star = nx.DiGraph([("hub", i) for i in range(5)])
    belief = mc.Population.from_graph(star, threshold=0.5, uncertainty=0.1)
    model = mc.CoordinationModel(belief.replace(uncertainty=0), rng=0)
    agency = CampaignAgency(model, belief, budget=1, rounds=2, menu="price", **QUICK)
    assert (model.run_to_equilibrium().adopters, agency.spent) == (6, 1)


def test_a_campaign_goes_where_the_worth_is():
    graph = nx.disjoint_union(nx.complete_graph(8), nx.path_graph(2))
    heads = mc.Population.from_graph(graph, threshold=0.1, uncertainty=0.02)
    for belief, payees in ((heads, range(8)), (heads.replace(value=[1] * 8 + [50] * 2), (8, 9))):
        campaign = Campaign(belief, {"budget": 1, "rounds": 2, "menu": "price"} | QUICK)
        campaign.plan()
        assert len(campaign.open_offers.keys() & set(payees)) == 1


def stored(path=STORED):
    club = mc.read_population("karate", threshold=0.65, uncertainty=0.15)
    return read_campaign(path, club, {}, revised=False, notes=[])


def test_version_1_of_the_file_stays_readable():
    campaign = stored()
    assert (campaign.rounds_made, campaign.spent, campaign.adopted.sum()) == (2, 0.5, 3)
    assert list(campaign.open_offers.values()) == [Offer(0.75, 0.75)]
    assert campaign.least_error[campaign.belief.network.index("33")] == pytest.approx(0.5 - 0.65)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "it has version 2"),
        ("mesa-coord campaign", "other", "no campaign's file"),
        ('"history": [', '"history": ', "damaged"),
        ('"history"', '"story"', "'history' is missing"),
        ('"budget": 2', '"budget": "2"', "the budget must be"),
        ('"33"', '"34"', "agent '34' is not in the network"),
        ('"reward": 0.75', '"reward": -1', "the reward of '33' must be"),
        ("null", 'null, "periods": -1', "periods of a round must be"),
        ('["0", "11"]', "null", "only the last round"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, old, new, message):
    (tmp_path / "state.json").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(mc.InputError, match=f"state.json: .*{message}"):
        stored(tmp_path / "state.json")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1\n2\n", [1, 2]),
        ("Agent\n1\n\n2\n", [1, 2]),
        ("agent,adopted\n1,yes\n2,TRUE\n3,no\n4,\n", [1, 2]),
        ("agent;age;adopted\n1;30;1\n2;40;1\n3;50;0\n", [1, 2]),
        ("agent,adopted\n1,before\n2,2024-03-01\n3,\n", [1, 2]),
        ("1\n99\n", "unknown agent '99'"),
        ("agent,threshold\n1,0.5\n", "the columns agent and adopted"),
        ("agent,adopted\n1,maybe\n", "cannot read the period 'maybe'"),
    ],
)
def test_adopters_are_read_as_people_list_them(tmp_path, text, expected):
    (path := tmp_path / "new.csv").write_text(text)
    club = mc.read_population("karate", threshold=0.5)
    if isinstance(expected, str):
        with pytest.raises(mc.InputError, match=f"new.csv.*{expected}"):
            read_adopters(str(path), club)
    else:
        assert read_adopters(str(path), club) == expected
