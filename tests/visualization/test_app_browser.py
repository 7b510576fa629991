"""The app and a notebook in headless Chromium, with no way to the internet."""

import re
import shlex

import nbformat
import pandas as pd
import pytest
from browsing import (
    COMMAND,
    MARKUP,
    PHONE,
    chromium,
    contrast,
    offline,
    overflows,
    payees,
    served,
    visiting,
    wait_until,
)
from click.testing import CliRunner
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect
from test_docs import FENCE, ROOT

import mesa_coord as mc
from mesa_coord.cli import main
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


def farmers(**cells):
    """The table with years, villages, acres and kits. `cells` change a holdout's row."""
    table = pd.read_csv(FILES / "farmers.csv", dtype={"adopted": "Int64"})
    table["adopted"] += 2018
    table["village"] = [("North", "South")[row % 2] for row in table.index]
    table["acres"] = 1 + table.index % 9
    offered = table.index % 9 < 1 + 5 * table["adopted"].notna()  # as if kits had helped
    table["kit"] = offered.map({True: "yes", False: "no"})
    table = table.astype(object)
    for column, text in cells.items():
        table.loc[1, column] = text
    return table.to_csv(index=False).encode()


def upload_the_survey(tab):
    tab.upload("A row per agent", "farmers.csv", farmers())
    tab.says("farmers.csv")
    tab.upload("Who knows whom", "survey.csv", (FILES / "survey.csv").read_bytes())
    tab.says("In survey.csv, Abi names Hana.")


def test_a_programme_officer_gets_from_a_survey_to_a_list(browser, open_tab, tmp_path, subtests):
    tab = open_tab()
    tab.type("Effort", "0.01")
    tab.type("Budget", "3")
    tab.type("Deadline", "3")
    upload_the_survey(tab)
    tab.select("Column of groups", "village")
    tab.press("Hana influences Abi")
    tab.press("Yes, estimate from it")
    lead = tab.answers("by the end of 2027")
    with subtests.test("the first sentence says what kits add, in plain words"):
        gist = tab.page.inner_text(".gist")
        assert re.match(r"Hand out 3 kits to add about \d+ adopters by the end of 2027", gist)
        assert "if every kit is used" in gist
        assert not re.search("agent|period|trial", lead)
    with subtests.test("a budget that counts kits says so"):
        assert "“Budget” counts kits" in lead
    with subtests.test("the list is one for delivery"):
        head = tab.page.locator(".part.table thead").first.inner_text()
        assert head.split() == ["Name", "Village"]
        assert "village" in tab.download("Download plan", tmp_path).read_text().partition("\n")[0]
    with subtests.test("the picture names the payees and nobody else"):
        names = tab.page.locator(".network .textpoint")
        expect(names.filter(has_text=re.compile("."))).to_have_text(sorted(payees(tab.page)))
    with subtests.test("a box says kit, and few others are in view"):
        expect(tab.box("Number of kits")).to_be_visible()
        outside = ":is(.coord-field, .coord-picker):not(details *)"
        assert tab.page.locator(f".coord-form {outside}").count() <= 10
    with subtests.test("a deadline may be a year"):
        tab.type("Deadline", "2026")
        tab.answers("by the end of 2026")
    tab.type("Deadline", "3")
    gist = tab.answers("by the end of 2027").partition("\n")[0]
    with subtests.test("one cell does not change the answer unasked"):
        tab.upload("A row per agent", "no.csv", farmers(adopted="no"))
        tab.says("no.csv")
        tab.wait_until(lambda: "--agents no.csv" in tab.page.content() or asks(tab))
        if tab.button("Yes, estimate from it").count():
            tab.press("Yes, estimate from it")
            tab.wait_until(lambda: "--agents no.csv" in tab.page.content())
        assert asks(tab) or tab.answers("adopt").startswith(gist)
    tab.upload("A row per agent", "coded.csv", farmers(acres="-999"))
    tab.says("coded.csv")
    if not tab.page.locator(".v-select__selection", has_text="adopted").count():
        tab.press("Yes, estimate from it")
        tab.select("Column of groups", "village")
    tab.select("Column of worth", "acres")
    tab.page.get_by_text("Fairness: the worst group first").click()
    with subtests.test("every answer to a question leads to a plan"):
        tab.page.get_by_role("button", name=re.compile("unknown|gap", re.I)).first.click()
        tab.answers("by the end of 2027")
    tab.upload("A row per agent", "farmers.csv", farmers())
    with subtests.test("a corrected table keeps the goal"):
        tab.wait_until(lambda: re.search("--agents farmers.csv.*--fair", tab.page.content()))
    with subtests.test("a plan for acres says acres"):
        assert " acres by the end of 2027" in tab.answers("acres")
        expect(tab.page.locator(".chart .ytitle")).to_have_text(["Acres so far", "Acres"])
    with subtests.test("a box takes the share of kits that are used"):
        tab.type("Share of kits used", "75%")
        tab.answers("if 75% of kits are used")
        tab.type("Share of kits used", "")
    with subtests.test("a tick says that a pilot was random, and its two effects are shown"):
        tab.box("The offers were random").evaluate("box => box.click()")
        tab.select("Column of a pilot's offers", "kit")
        tab.answers("A randomised pilot shows")
        tab.says("Direct effect of an offer")
        tab.says("Spillover from all neighbours")
    with subtests.test("a message names the boxes that are filled in"):
        tab.page.get_by_label("Fairness").evaluate("box => box.checked || box.click()")
        tab.type("Confidence", "80%")
        assert "“Confidence”" in tab.answers("“Fairness”")
    with subtests.test("a download says why there is none"):
        tab.press("Download plan")
        tab.says("There is no plan to download yet.")


def asks(tab):
    return tab.page.locator(".coord-answers").count() > 0


def test_on_a_phone_questions_come_into_view_and_take_the_focus(
    browser, server, tmp_path, subtests
):
    with visiting(browser, server, has_touch=True, is_mobile=True) as open_tab:
        tab = open_tab(size=PHONE)
        tab.type("Effort", "0.01")
        tab.type("Budget", "2")
        upload_the_survey(tab)
        for answer in ("Hana influences Abi", "Yes, estimate from it"):
            with subtests.test("the question is in view", answer=answer):
                expect(tab.button(answer)).to_be_in_viewport(ratio=1)
            with subtests.test("its first answer is one key away", answer=answer):
                tab.page.keyboard.press("Tab")
                expect(tab.button(answer)).to_be_focused()
            tab.button(answer).press("Enter")
        tab.answers("by the end of")
        with subtests.test("the answer is announced"):
            status = tab.page.locator(".coord-answer").get_by_role("status").first
            expect(status).to_contain_text(tab.page.inner_text(".gist"))
        with subtests.test("commas part names"):
            barred = payees(tab.page)
            tab.type("Who may not be paid", ", ".join(barred))
            tab.wait_until(lambda: f"--exclude '{', '.join(barred)}'" in tab.page.content())
            tab.wait_until(lambda: not set(barred) & set(payees(tab.page)))
        tab.page.locator(".v-chip__close").click()
        with subtests.test("pins say what sets them apart"):
            tab.press("Pin to compare")
            tab.select("Columns that may matter", "acres")
            tab.press("Pin to compare")
            expect(tab.page.locator(".coord-pin").nth(1)).to_contain_text("may matter “acres”")
        tab.says("Your plans side by side")
        tab.wait_until(lambda: not overflows(tab.page))
        with subtests.test("a survey in the place of the table is told so"):
            tab.upload("A row per agent", "names.csv", (FILES / "survey.csv").read_bytes())
            tab.answers("looks like")
        tab.press("Radius 50")
        expect(tab.page.locator(".v-toolbar__title", has_text="Radius 50")).to_be_visible()
        tab.page.set_viewport_size({"width": PHONE["height"], "height": PHONE["width"]})
        expect(tab.button("▶")).to_be_in_viewport(ratio=1)


def test_a_stopped_plan_stays_and_its_report_repeats_it(
    browser, open_tab, tmp_path, monkeypatch, subtests
):
    tab = opened(open_tab)
    tab.type("Uncertainty", "0.1")
    tab.type("Budget", "3")
    tab.type("Time limit", "3600")
    tab.press("Stop")
    tab.answers("best plan so far")
    with subtests.test("Enter searches again"):
        tab.box("Budget").press("Enter")
        tab.press("Stop")
    tab.answers("best plan so far")
    gist = tab.page.inner_text(".gist")
    plan = tab.download("Download plan", tmp_path).rename(tmp_path / "shown.csv")
    with offline(browser, tab.download("Download report", tmp_path)) as report:
        assert (report.inner_text(".gist"), payees(report)) == (gist, payees(tab.page))
        command = report.text_content("pre")
    with subtests.test("the report's command repeats the plan"):
        assert "3600" not in command or "--repeat" in command  # or it would search for an hour
        monkeypatch.chdir(tmp_path)
        assert CliRunner().invoke(main, shlex.split(command)[1:]).exit_code == 0
        assert read_plan("plan.csv", NOVEL)[0] == read_plan(plan, NOVEL)[0]
    tab.press("Agency")
    tab.says(f"Plan: {gist}")
    tab.select("Method", "inro")
    tab.press("Reset")
    tab.says("takes the thresholds as stated")
    tab.press("Control")
    with subtests.test("a trial on the Agency page leaves the stopped plan alone"):
        tab.answers(gist)
    tab.type("Time limit", "")  # so that no search outlasts the test


def test_the_agency_page_says_what_counts_and_says_it_once(open_tab, subtests):
    tab = opened(open_tab)
    gist = tab.page.inner_text(".gist")
    tab.press("Agency")
    tab.says(f"Plan: {gist}")
    tab.slide("Render Interval", "End")
    tab.press("▶")
    tab.says("Equilibrium after")
    status = tab.page.locator(".coord-page").locator("[role=status], [role=alert]").first
    with subtests.test("what is spent is what was planned"):
        assert re.search(r"Adopters: 77. Spending: ([\d.]+)\.", status.inner_text())[1] in gist
    with subtests.test("the status can be read"):
        assert contrast(status) >= 4.5
    with subtests.test("the legend says which choice is adoption"):
        picture = tab.page.get_by_role("img", name="The agents by choice")
        expect(picture).to_have_accessible_name(re.compile(r"Legend: A \(adopted\), B"))
    with subtests.test("advice names a box, and where it is"):
        assert "“Uncertainty” on the Control page" in tab.page.inner_text(".coord-page")
    tab.press("Control")
    tab.upload("Who knows whom", "edges.csv", b"source,target\nx,y\ny,z\n")
    restless = b"agent,threshold,choice\nx,0.9,A\ny,0.9,B\nz,0.9,B\n"
    tab.upload("A row per agent", "restless.csv", restless)
    tab.says("all 3 adopt")
    tab.press("Agency")
    tab.says("Plan: ")
    with subtests.test("a start that had to settle is noted once"):
        assert tab.page.inner_text(".coord-page").count("no equilibrium") == 1
    tab.press("Control")
    tab.upload("A row per agent", "agents.csv", b"agent,threshold\nx,0.4\ny,0.4\nz,0.4\n")
    tab.type("Deadline", "2")
    tab.says("within 2 periods")
    tab.press("Agency")
    tab.says("Plan: ")
    tab.type("Threshold", "0.9")
    tab.type("Budget", "0")
    tab.press("Reset")
    tab.says("too small to win anyone")
    with subtests.test("a threshold that does not count is said not to"):
        assert "has its own" in tab.page.inner_text(".coord-page")
    tab.press("▶")
    expect(status).not_to_contain_text("to the deadline")
    with subtests.test("a run without spending counts its adopters"):
        assert "Adopters: 0." in status.inner_text()


def opened(open_tab, **options):
    tab = open_tab(**options)
    tab.wait_until(lambda: payees(tab.page))
    return tab


def test_what_is_typed_while_a_plan_finishes_stays(open_tab):
    tab = opened(open_tab)
    tab.fill("Share to win", "50%")
    tab.box("Budget").click()
    tab.page.keyboard.type("1")
    expect(tab.page.locator(".gist")).not_to_contain_text("77 adopters")
    tab.page.keyboard.type("5")
    assert tab.box("Budget").input_value() == "15"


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
    expect(tab.page.locator(".gist")).to_contain_text("77 adopters")


def test_nothing_moves_under_the_pointer_and_the_focus_stays(open_tab):
    tab = opened(open_tab)
    targets = [tab.page.get_by_text("How to search", exact=True), tab.button("Download plan")]
    before = [target.bounding_box() for target in targets]
    tab.box("Budget").click()
    expect(tab.page.get_by_text("The most that may be spent")).to_be_visible()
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
    tab.says(f"Offer {MARKUP} 0.1001 to add")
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


def test_two_tabs_share_nothing_and_one_is_a_phone(open_tab):
    first, second = open_tab(), open_tab(size=PHONE)
    first.type("Budget", "0")
    first.says("Pay nobody")
    second.says("all 77 adopt")
    expect(second.box("Budget")).to_have_value("")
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
        expect(control.locator(".gist")).to_contain_text("add 6 adopters")
        assert "Traceback" not in page.inner_text("body")
        assert control.bounding_box()["height"] > 1000  # and not folded into a small box
