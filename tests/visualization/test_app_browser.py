"""The app and a notebook in headless Chromium, with no way to the internet."""

import io
import re

import nbformat
import pandas as pd
import pytest
from browsing import (
    COMMAND,
    MARKUP,
    PHONE,
    chromium,
    offline,
    overflows,
    payees,
    served,
    visiting,
    wait_until,
)
from matplotlib.image import imread
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect
from test_docs import FENCE, ROOT

import mesa_coord as mc
from mesa_coord.io import read_plan

FILES = ROOT / "tests" / "visualization" / "files"
NOVEL = mc.read_population("les-miserables", threshold=0.45, notes=[])


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served(tmp_path_factory.mktemp("app"), *COMMAND) as running:
        yield running


@pytest.fixture
def open_tab(browser, server):
    with visiting(browser, server) as opener:
        yield opener


def test_from_a_survey_to_a_report_and_a_stored_fit(browser, open_tab, tmp_path):
    tab = open_tab()
    tab.type("Budget", "2")
    for label, name in [("Who knows whom", "survey.csv"), ("A row per agent", "farmers.csv")]:
        tab.upload(label, name, (FILES / name).read_bytes())
        tab.says(name)
    tab.says("In survey.csv, Abi names Hana.")
    tab.press("Hana influences Abi")
    tab.press("Yes, estimate from it")
    tab.says("in nine cases of ten")
    expect(tab.box("Budget")).to_have_value("2")  # uploads change nothing typed
    stored = tab.download("Download fit", tmp_path)
    farmers = mc.read_population(
        FILES / "survey.csv", FILES / "farmers.csv", reverse=True, fit=stored, notes=[]
    )
    expected = mc.targeted_reward(farmers, budget=2).rewards
    tab.wait_until(lambda: set(payees(tab.page)) == set(expected))

    tab.upload("A stored fit", "mine.json", stored.read_bytes())
    tab.says("--fit mine.json --budget 2")
    tab.press("Pin to compare")
    barred = payees(tab.page)[0]
    tab.press(f"Exclude {barred}")
    tab.says(f"Now: budget 2, without {barred}")
    tab.wait_until(lambda: barred not in payees(tab.page))
    paid, headline = payees(tab.page), tab.page.inner_text(".gist")
    tab.press("Agency")
    tab.says(f"Plan: {headline}")
    tab.press("Control")
    tab.says(f"Now: budget 2, without {barred}")
    rewards, _ = read_plan(tab.download("Download plan", tmp_path), farmers)
    assert set(rewards) == set(paid)
    with offline(browser, tab.download("Download report", tmp_path)) as report:
        assert (report.inner_text(".gist"), payees(report)) == (headline, paid)
        assert "survey.csv, farmers.csv, mine.json" in report.inner_text("main")
        assert report.inner_text("pre").startswith("mesa-coord control survey.csv")
    tab.page.set_viewport_size(PHONE)
    tab.button(f"Exclude {paid[0]}").evaluate(
        "e => e.closest('.part').scrollIntoView({block: 'center'})"
    )
    expect(tab.button(f"Exclude {paid[0]}")).to_be_in_viewport(ratio=1)


def opened(open_tab, **options):
    tab = open_tab(**options)
    tab.wait_until(lambda: payees(tab.page))
    return tab


def test_what_is_typed_while_a_plan_finishes_stays(open_tab):
    tab = opened(open_tab)
    tab.fill("Share to win", "50%")
    tab.box("Budget").click()
    tab.page.keyboard.type("1")
    expect(tab.page.locator(".gist")).not_to_contain_text("all 77 adopt")
    tab.page.keyboard.type("5")
    assert tab.box("Budget").input_value() == "15"


def test_a_thousand_is_not_read_as_one(open_tab):
    tab = open_tab()
    tab.type("Budget", "1,000")
    tab.says("Is 1,000 in “Budget” meant as 1000 or as 1?")
    tab.press("Agency")
    tab.says("then press Reset")
    tab.says("meant as 1000 or as 1?")


def test_downloads_and_pins_are_of_what_the_boxes_say(open_tab, tmp_path):
    tab = opened(open_tab)
    tab.fill("Budget", "0.5")
    rewards, _ = read_plan(tab.download("Download plan", tmp_path), NOVEL)
    assert 0 < sum(rewards.values()) <= 0.5
    tab.fill("Who may not be paid", f"{next(iter(rewards))} ")
    others, _ = read_plan(tab.download("Download plan", tmp_path), NOVEL)
    assert next(iter(rewards)) not in others
    tab.fill("Budget", "0.3")
    tab.button("Pin to compare").dblclick()
    tab.says("Pin 1: budget 0.3")
    tab.type("Budget", "0.2")
    tab.says("Now: budget 0.2")
    assert tab.page.locator(".coord-pin").count() == 1


def test_pins_name_their_data_and_outlast_an_error(open_tab):
    tab = opened(open_tab)
    tab.press("Pin to compare")
    tab.select("Or try an example", "karate")
    tab.says("all 34 adopt")
    assert "side by side" not in tab.page.inner_text("body")
    tab.type("Budget", "lots")
    tab.says("not 'lots'")
    tab.says("Pin 1: no limits, for les-miserables")
    tab.press("Go back to it")
    expect(tab.box("Budget")).to_have_value("")
    expect(tab.page.locator(".gist")).to_contain_text("all 77 adopt")


def test_nothing_moves_under_the_pointer_and_the_focus_stays(open_tab):
    tab = opened(open_tab)
    targets = [tab.page.get_by_text("More", exact=True), tab.button("Download plan")]
    before = [target.bounding_box() for target in targets]
    tab.box("Budget").click()
    expect(tab.page.get_by_text("Win as many as")).to_be_visible()
    assert [target.bounding_box() for target in targets] == before
    tab.type("Budget", "0")
    tab.says("Pay nobody")
    assert [target.bounding_box() for target in targets] == before
    tab.type("Budget", "")
    tab.button("Pin to compare").press("Enter")
    tab.says("Pin 1")
    expect(tab.button("Pin to compare")).to_be_focused()
    tab.wait_until(lambda: payees(tab.page))
    barred = payees(tab.page)[1]
    tab.button(f"Exclude {barred}").press("Enter")
    tab.wait_until(lambda: barred not in payees(tab.page))
    expect(tab.button(f"Exclude {payees(tab.page)[1]}")).to_be_focused()


def test_new_data_starts_afresh(open_tab, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}).to_excel(
            book, sheet_name="ties", index=False
        )
        pd.DataFrame({"agent": [*"abc"], "adopted": [1, 2, 3]}).to_excel(
            book, sheet_name="agents", index=False
        )
    tab = open_tab()
    tab.upload("Who knows whom", "book.xlsx", (tmp_path / "book.xlsx").read_bytes())
    tab.select("Estimate from who adopted when", "adopted")
    tab.type("Who may not be paid", "a")
    tab.upload("Who knows whom", "other.csv", b"source,target\nx,y\ny,z\n")
    tab.says("other.csv: no thresholds")
    tab.type("Threshold", "0.4")
    tab.says("all 3 adopt")
    expect(tab.page.locator(".v-chip")).to_have_count(0)


def test_paying_the_rewards_as_they_are_shown_wins_everyone(open_tab):
    tab = opened(open_tab)
    tab.select("Or try an example", "florentine")
    tab.says("all 15 adopt")
    tab.wait_until(lambda: "Valjean" not in tab.page.inner_text("body"))
    rows = tab.page.locator(".part.table tbody tr").all_inner_texts()
    shown = {name: float(reward) for name, reward, *_ in (row.split("\t") for row in rows)}
    families = mc.read_population("florentine", threshold=0.45)
    assert mc.verify_plan(families, shown).adopters == 15


def test_the_agency_carries_out_the_plan_of_the_control_page(open_tab):
    tab = opened(open_tab)
    tab.select("Offers", "All or nothing, at a price")
    tab.type("Budget", "3")
    expect(tab.page.locator(".gist")).to_contain_text("cost of 3")
    headline = tab.page.inner_text(".gist")
    tab.press("Agency")
    tab.says(f"Plan: {headline}")
    tab.slide("Render Interval", "End")
    tab.press("▶")
    tab.says(f"Adopters: {re.search(r'and ([0-9]+) of 77', headline)[1]}. Spending: 3.")
    tab.type("Budget", "0.001")
    tab.press("Reset")
    tab.says("too small to win anyone")


def test_a_threshold_typed_on_the_agency_page_counts(open_tab):
    tab = open_tab()
    tab.upload("Who knows whom", "edges.csv", b"source,target\nx,y\ny,z\n")
    tab.says("no thresholds")
    tab.press("Agency")
    tab.says("press Reset")
    tab.type("Threshold", "0.4")
    tab.press("Reset")
    tab.says("all 3 adopt")


def test_a_long_search_can_be_stopped_and_gives_its_best_so_far(open_tab):
    tab = opened(open_tab)
    tab.unfold("More")
    tab.type("Time limit", "3600")
    tab.press("Stop")
    tab.says("best plan so far")
    tab.wait_until(lambda: payees(tab.page))


def test_a_goal_out_of_reach_names_its_limit_and_an_error_its_box(open_tab):
    tab = open_tab()
    tab.unfold("More")
    tab.type("Most agents paid", "1")
    tab.type("Share to win", "90%")
    tab.says("the plan wins 14%, not 90%; the limit is the cap of 1 agent paid")
    tab.type("Most agents paid", "1.5")
    tab.says("“Most agents paid” must be a whole number")


def test_on_a_phone_a_swipe_scrolls_and_every_control_is_in_reach(browser, server):
    with visiting(browser, server, has_touch=True, is_mobile=True) as open_tab:
        tab = opened(open_tab, size=PHONE)
        picture = tab.page.locator(".network .plot")
        picture.evaluate("e => e.scrollIntoView({block: 'center'})")
        top, touch = picture.bounding_box()["y"], tab.page.context.new_cdp_session(tab.page)
        for kind, y in [("Start", 400), ("Move", 350), ("Move", 300), ("Move", 250), ("End", 0)]:
            points = [{"x": 200, "y": y}] if y else []
            touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        tab.wait_until(lambda: picture.bounding_box()["y"] < top - 50)
        tab.press("Radius 50")
        expect(tab.page.locator(".v-toolbar__title", has_text="Radius 50")).to_be_visible()
        tab.page.set_viewport_size({"width": PHONE["height"], "height": PHONE["width"]})
        expect(tab.button("▶")).to_be_in_viewport(ratio=1)


def test_bad_files_and_values_give_messages_and_labels_stay_text(open_tab, tmp_path):
    edges, agents = tmp_path / "edges.csv", tmp_path / "agents.csv"
    edges.write_text(f"source,target\n{MARKUP},b\nb,c\nc,=d\n")
    agents.write_text(f"agent,threshold,rule\n{MARKUP},0.1,\nb,0.4,\nc,0.4,\n=d,0.5,stubborn\n")
    tab = open_tab()
    tab.upload("Who knows whom", "<b>empty.csv", b"")
    tab.says("<b>empty.csv: ")
    expect(tab.box("Encoding")).to_be_visible()  # the boxes that might mend it are unfolded
    tab.upload("Who knows whom", "edges.csv", edges.read_bytes())
    tab.says("no thresholds")
    tab.upload("A row per agent", "wrong.csv", b"agent,threshold\nb,high\n")
    tab.says("wrong.csv, row 2")
    tab.upload("A row per agent", "agents.csv", agents.read_bytes())
    tab.type("Budget", MARKUP)
    tab.says(f"“Budget” must be a finite number of at least 0, not '{MARKUP}'")
    tab.type("Budget", "")
    tab.says(f"Offer {MARKUP} a reward")
    tab.says("Stubborn: =d.")
    rewards, _ = read_plan(
        tab.download("Download plan", tmp_path), mc.read_population(edges, agents)
    )
    assert rewards == {MARKUP: pytest.approx(0.1, abs=1e-5)}
    tab.press("Pin to compare")
    tab.press(f"Exclude {MARKUP}")
    tab.says(f"no longer pays {MARKUP}")
    expect(tab.page.locator(".v-chip")).to_have_text(MARKUP)
    assert tab.page.locator("img[src=x]").count() == 0
    tab.page.set_viewport_size(PHONE)
    tab.wait_until(lambda: not overflows(tab.page))


def test_each_model_steps_plays_resets_and_takes_a_parameter(open_tab):
    tab, start = open_tab("radius"), (None, None)
    for link, changed in [
        ("Radius 50", "of 210 agents"),
        ("Agency", "all 34 adopt"),
        ("Nearest neighbour", "of 210 agents"),
        ("Public goods", "of 110 agents"),
    ]:
        tab.press(link)
        expect(tab.page.locator(".v-toolbar__title")).to_have_text(link)
        start = tab.new_pictures(start)
        tab.press("Step")
        stepped = tab.new_pictures(start)
        if link == "Nearest neighbour":  # all pages play alike, and this one ends soonest
            tab.press("▶")
            tab.new_pictures(stepped)
            tab.says("Equilibrium after")
        tab.press("Reset")
        tab.wait_until(lambda start=start: tab.pictures() == start)
        if link == "Agency":
            tab.select("Network", "karate")
        else:
            tab.slide("Agents", "ArrowRight")
        tab.press("Reset")
        tab.says(changed)
        start = tab.new_pictures(start)

    tab.type("Seed", MARKUP)  # the last control, which nothing may cover
    tab.page.get_by_label("Seed").click(position={"x": 5, "y": 20})
    tab.press("Reset")
    tab.says(f"The seed must be a whole number of at least 0, not '{MARKUP}'")


def test_play_at_the_shortest_interval_beside_a_second_tab_can_be_paused(open_tab):
    other, tab = open_tab("public-goods"), open_tab("public-goods")
    for each in (other, tab):
        shown = each.new_pictures()
        each.slide("Activations per step", "Home")  # so that the run outlasts the test
        each.press("Reset")
        each.slide("Play Interval", "Home")
        each.press("▶")
    for _ in range(3):
        shown = tab.new_pictures(shown)
    for each in (tab, other):
        each.press("❚❚")
        expect(each.page.get_by_role("button", name="Step")).to_be_enabled()
    tab.press("Step")
    tab.new_pictures(shown)


def test_a_run_that_never_settles_has_a_stated_end(open_tab):
    tab = open_tab("public-goods")
    tab.says("of at most 3,000 activations")
    tab.slide("Render Interval", "End")
    tab.press("▶")
    tab.says("No equilibrium after 3,000 activations: the run has reached its limit")


def test_the_legend_of_eight_choices_is_not_cut_off(open_tab):
    tab = open_tab("nearest-neighbour")
    start = tab.new_pictures()
    tab.slide("Choices", "End")
    tab.press("Reset")
    tab.new_pictures(start)
    picture = imread(io.BytesIO(tab.page.locator(".coord-picture img").first.screenshot()))
    assert picture[1:3, 2:-2].min() > 0.95  # white


def test_two_tabs_share_nothing_and_one_is_a_phone(open_tab):
    first, second = open_tab(), open_tab(size=PHONE)
    first.type("Budget", "0")
    first.says("Pay nobody")
    second.says("all 77 adopt")
    expect(second.page.get_by_label("Budget")).to_have_value("")
    for tab in (first, second):
        tab.press("Nearest neighbour")
    start = first.new_pictures()
    first.press("Step")
    once = first.new_pictures(start)
    assert second.new_pictures() == start
    second.press("Step")
    assert second.new_pictures(start) == once
    controls = second.page.locator(".v-navigation-drawer")
    assert controls.bounding_box()["y"] > PHONE["height"] / 2
    second.page.locator("header button").first.click()
    expect(controls).not_to_be_in_viewport()


def test_a_page_runs_alone_under_solara_run(browser, tmp_path):
    arguments = ["-m", "solara", "run", "mesa_coord.visualization.pages:RadiusPage", "--no-open"]
    arguments += ["--production", "--no-check-version", "--host", "127.0.0.1"]
    with served(tmp_path, *arguments) as server, visiting(browser, server) as open_tab:
        tab = open_tab()
        start = tab.new_pictures()
        tab.press("Step")
        tab.new_pictures(start)


def test_a_live_notebook(browser, tmp_path):
    manual = FENCE.finditer((ROOT / "docs" / "app.md").read_text(encoding="utf-8"))
    cells = [
        "import networkx as nx, mesa_coord as mc\n"
        f"graph = nx.relabel_nodes(nx.star_graph(5), {{0: {MARKUP!r}}})\n"
        "star = mc.Population.from_graph(graph, threshold=0.4)\n"
        "plan = mc.targeted_reward(star, time_limit=2.5, progress=True)\n"
        "mc.targeted_reward(star, method='degree')",
        "plan.plot(star, positions=nx.circular_layout(graph))",
        next(block["body"] for block in manual if "def Page" in block["body"]) + "Page()",
        "from mesa_coord.visualization.pages import ControlPage\nControlPage(star)",
    ]
    notebook = new_notebook(cells=list(map(new_code_cell, cells)))
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python"}
    nbformat.write(notebook, tmp_path / "a.ipynb")
    arguments = ["-m", "notebook", "--no-browser", "--allow-root", "--ip", "127.0.0.1"]
    arguments += ["--IdentityProvider.token=test", "--log-level=CRITICAL"]
    folders = {
        f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("CONFIG", "DATA", "RUNTIME")
    }
    with (
        served(tmp_path, *arguments, **folders, IPYTHONDIR=str(tmp_path / "ipython")) as server,
        visiting(browser, server) as open_tab,
    ):
        page = open_tab("notebooks/a.ipynb?token=test").page
        expect(page.locator(".jp-Toolbar-kernelName")).to_contain_text("Python")
        expect(page.locator(".jp-Notebook-ExecutionIndicator")).to_have_attribute(
            "data-status", "idle"
        )
        outputs = page.locator(".jp-Cell-outputArea")

        def run(cell):
            prompt = page.locator(".jp-InputPrompt").nth(cell)

            def started():  # a notebook that is still starting up ignores the keys
                if prompt.inner_text() != "[ ]:":
                    return True
                page.locator(".jp-Cell .cm-content").nth(cell).click()
                page.keyboard.press("Control+Enter")
                page.wait_for_timeout(500)
                return False

            wait_until(started)
            return outputs.nth(cell)

        first = run(0)
        page.wait_for_function("document.querySelector('.jp-Cell').textContent.includes('%|')")
        expect(first.locator("td", has_text=MARKUP)).to_have_count(1)
        picture = run(1).frame_locator("iframe")
        picture.locator(".point").first.click(force=True)
        expect(picture.locator(".panel strong")).to_have_text(MARKUP)
        cell = run(2).locator(".vue-grid-item").first
        image = cell.locator("img")
        expect(image).to_have_js_property("complete", True)
        assert 200 < image.bounding_box()["height"] <= cell.bounding_box()["height"]
        control = run(3)
        expect(control.locator(".network .point")).to_have_count(6)
        expect(control.locator(".gist")).to_contain_text("all 6 adopt")
        assert "Traceback" not in page.inner_text("body")
        assert control.bounding_box()["height"] > 1000  # and not folded into a small box
