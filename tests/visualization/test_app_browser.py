"""The app, the report and a notebook in headless Chromium, with no way to the internet."""

import contextlib
import hashlib
import http.server
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time

import nbformat
import networkx as nx
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect, sync_playwright
from test_docs import FENCE, ROOT

import mesa_coord as mc
from mesa_coord.io import read_network, read_plan
from mesa_coord.visualization.server import free_port

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 300  # seconds; the first page compiles the kernels
COMMAND = ["-c", "from mesa_coord.cli import main; main()", "app", "--no-open"]
MARKUP = "</script><img src=x onerror=alert(1)>**${{7*7}}$**"
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 375, "height": 667}

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the PATH")


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.2)


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def served(folder, *arguments, **settings):
    """A server's address and log. Its CDN is a stub with no files, so nothing is fetched."""
    cdn = http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler)
    threading.Thread(target=cdn.serve_forever, daemon=True).start()
    port, log = free_port(0), folder / "server.log"
    settings |= {
        "SOLARA_ASSETS_CDN": f"http://127.0.0.1:{cdn.server_port}/",
        "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    }
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-u", *arguments, "--port", str(port)],
            cwd=folder,
            env=os.environ | settings,
            stdout=output,
            stderr=output,
        )
    try:
        wait_until(lambda: process.poll() is not None or listens(port))
        assert process.poll() is None, log.read_text()
        yield f"http://127.0.0.1:{port}/", log
        process.send_signal(signal.SIGTERM)
        process.wait(60)
        assert "Traceback" not in log.read_text()
    finally:
        process.kill()
        process.wait()
        cdn.shutdown()
        cdn.server_close()


class Tab:
    def __init__(self, context, url, log, size):
        self.log = log
        self.page = context.new_page()
        self.page.set_viewport_size(size)
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.on("dialog", lambda dialog: (self.errors.append(dialog), dialog.dismiss()))
        self.page.goto(url)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def type(self, label, text):
        box = self.page.get_by_label(label).first
        box.fill(text)
        box.press("Enter")

    def select(self, label, value):
        self.page.locator(".v-select", has_text=label).click()
        self.page.get_by_role("option", name=value, exact=True).click()

    def slide(self, label, key):
        self.page.locator(".v-input__slider", has_text=label).get_by_role("slider").press(key)

    def upload(self, label, name, content):
        file = {"name": name, "mimeType": "text/csv", "buffer": content}
        self.page.get_by_label(label).set_input_files(file)

    def download(self, name, folder):
        with self.page.expect_download() as download:
            self.press(name)
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path

    def says(self, text):
        self.wait_until(lambda: text in self.page.inner_text("body"))

    def wait_until(self, condition):
        def checked():
            # Solara shows some of its tracebacks on the page, and does not log them.
            assert "Traceback" not in self.page.inner_text("body") + self.log.read_text()
            return condition()

        wait_until(checked)

    def pictures(self):
        """A digest of each picture's pixels, as the browser shows them."""
        shown = self.page.evaluate(
            """() => [...document.querySelectorAll(".coord-picture img")]
                .filter(image => image.complete && image.naturalWidth && image.clientHeight > 200)
                .map(image => {
                    const canvas = document.createElement("canvas");
                    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
                    return canvas.toDataURL();
                })"""
        )
        return [hashlib.sha256(data.encode()).hexdigest() for data in shown]

    def new_pictures(self, before=(None, None)):
        """Wait for two pictures that both differ from those before."""
        now = []

        def changed():
            now[:] = self.pictures()
            return len(now) == 2 and now[0] != before[0] and now[1] != before[1]

        self.wait_until(changed)
        return now


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@contextlib.contextmanager
def visiting(browser, server):
    """A function that opens tabs. Afterwards neither they nor the server may have failed."""
    (address, log), tabs = server, []
    context = browser.new_context(viewport=LAPTOP)
    context.set_default_timeout(PATIENCE * 1000)
    context.route(lambda url: not url.startswith(address), lambda route: route.abort())

    def open_tab(path="", size=LAPTOP):
        tabs.append(Tab(context, address + path, log, size))
        return tabs[-1]

    with contextlib.closing(context):
        yield open_tab
    errors = [error for tab in tabs for error in tab.errors]
    assert [
        e for e in errors if "/static/notebook/" not in getattr(e, "stack", "")
    ] == []  # its own
    assert "Traceback" not in log.read_text()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served(tmp_path_factory.mktemp("app"), *COMMAND) as running:
        yield running


@pytest.fixture
def open_tab(browser, server):
    with visiting(browser, server) as opener:
        yield opener


@contextlib.contextmanager
def offline(browser, path):
    """A file, opened with the network blocked. It may neither fail nor ask for anything."""
    with browser.new_context(offline=True, viewport=LAPTOP) as context:
        page, troubles = context.new_page(), []
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda trouble: troubles.append(trouble))
        page.goto(path.as_uri())
        page.wait_for_selector("main[data-ready]")
        yield page
    assert troubles == []


def tutorial_file(name):
    blocks = FENCE.finditer((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"))
    return next(block["body"] for block in blocks if f'title="{name}"' in block["info"]).encode()


def payees(page):
    return page.locator(".part.table td button.name").all_inner_texts()


def overflows(page):
    """Whether anything but a table or the links can be scrolled sideways."""
    return page.evaluate(
        """() => [...document.querySelectorAll("html, body div:not(.scroll, .coord-links)")]
            .some(e => e.scrollWidth > e.clientWidth + 1
            && (e.tagName == "HTML" || getComputedStyle(e).overflowX == "auto"))"""
    )


def test_from_the_tutorials_files_to_a_report(browser, open_tab, tmp_path):
    tab = open_tab()
    tab.says("all 77 adopt")
    tab.type("Budget", "2")
    tab.type("Share to win", "0.5")
    tab.type("Share to win", "")
    for label, name in [("Who knows whom", "survey.csv"), ("A row per agent", "farmers.csv")]:
        (tmp_path / name).write_bytes(tutorial_file(name))
        tab.upload(label, name, tutorial_file(name))
        tab.says(name)
    tab.page.get_by_text("See what was read").click()
    for label in ("Ties act one way", "The other way"):
        tab.page.get_by_text(label).click()
    tab.says("'Hana' influences 'Abi'")
    tab.select("Estimate from who adopted when", "adopted")
    tab.says("in nine cases of ten")
    expect(tab.page.get_by_label("Budget")).to_have_value("2")  # uploads change nothing typed
    expect(tab.page.get_by_label("Share to win")).to_have_value("")

    files = tmp_path / "survey.csv", tmp_path / "farmers.csv"
    farmers = mc.fit_thresholds(read_network(*files, directed=True, reverse=True))
    first = next(iter(mc.targeted_reward(farmers.population(), budget=2).rewards))
    tab.wait_until(lambda: payees(tab.page)[:1] == [first])
    tab.press("Pin to compare")
    tab.type("Budget", "1")
    tab.says("Now: budget 1")
    tab.says("Pin 1: budget 2")
    barred = payees(tab.page)[0]
    tab.press(f"Exclude {barred}")
    tab.says(f"Now: budget 1, without {barred}")
    paid = payees(tab.page)
    assert barred not in paid

    tab.press("Agency")
    tab.says("Will it settle")
    tab.press("Control")
    tab.says(f"Now: budget 1, without {barred}")
    tab.says("survey.csv")
    rewards, _ = read_plan(tab.download("Download plan", tmp_path), farmers.population())
    assert list(rewards)[:10] == paid
    assert sum(rewards.values()) <= 1
    headline = tab.page.inner_text(".gist")
    with offline(browser, tab.download("Download report", tmp_path)) as report:
        assert (report.inner_text(".gist"), payees(report)) == (headline, paid)
        assert report.locator(".network .point").count() >= farmers.agents


def test_a_report_is_sorted_searched_stepped_through_and_printed(browser, tmp_path):
    graph = nx.relabel_nodes(nx.les_miserables_graph(), {"Valjean": MARKUP})
    novel = mc.Population.from_graph(graph, threshold=0.45)
    plan = mc.targeted_reward(novel, method="inro")
    waves = mc.explain_plan(novel, plan).agents["wave"]
    mc.write_report(tmp_path / "a.html", novel, plan, title=MARKUP, command=MARKUP)
    with offline(browser, tmp_path / "a.html") as page:
        assert page.inner_text("h1") == page.inner_text("pre") == page.title() == MARKUP
        assert payees(page) == list(plan.rewards)[:10]
        page.get_by_role("button", name="Reward", exact=True).click()
        assert plan.rewards[payees(page)[0]] == max(plan.rewards.values())
        page.get_by_label("Search by name").fill("<IMG")
        assert payees(page) == [MARKUP]
        page.locator("td button.name").click()
        assert set(page.locator(".panel .name").all_inner_texts()) == set(graph[MARKUP])
        assert MARKUP in page.locator(".network .textpoint").all_text_contents()
        page.get_by_role("button", name="Back to all").click()

        def coloured():
            fills = page.locator(".network .point").evaluate_all("e => e.map(p => p.style.fill)")
            return sum(fill != "rgb(241, 242, 244)" for fill in fills)

        for name, wave in [("Previous", -1), ("Previous", -2), ("Next", -1)]:
            page.get_by_label(f"{name} wave").click()
            assert coloured() == (waves <= waves.max() + wave).sum()
        dot = page.locator(".network .point").nth(novel.network.index(MARKUP))
        dot.hover(force=True)
        expect(page.locator(".hovertext")).to_contain_text(MARKUP)
        dot.click(force=True)
        expect(page.locator(".panel strong")).to_have_text(MARKUP)
        assert page.locator("img").count() == 0
        page.get_by_label("Search by name").fill("")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert len(payees(page)) == len(plan.rewards) > 10
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        page.set_viewport_size(PHONE)
        wait_until(lambda: not overflows(page))


def test_a_large_networks_picture_leads_from_a_community_to_an_agent(browser, tmp_path):
    graph = nx.planted_partition_graph(4, 300, 0.05, 0.001, seed=0)
    mc.Population.from_graph(graph, threshold=0.45).plot().save(tmp_path / "a.html")
    with offline(browser, tmp_path / "a.html") as page:
        page.locator(".point").first.click(force=True)
        expect(page.locator(".panel strong")).to_contain_text("Around")
        hub = page.locator(".panel .name").first.inner_text()
        page.locator(".panel .name").first.click()
        around = {hub, *map(str, graph[int(hub)])}
        assert set(page.locator(".textpoint").all_text_contents()) == around


def test_bad_files_and_values_give_messages_and_labels_stay_text(open_tab, tmp_path):
    edges, agents = tmp_path / "edges.csv", tmp_path / "agents.csv"
    edges.write_text(f"source,target\n{MARKUP},b\nb,c\nc,=d\n")
    agents.write_text(f"agent,threshold,rule\n{MARKUP},0.1,\nb,0.4,\nc,0.4,\n=d,0.5,stubborn\n")
    tab = open_tab()
    tab.upload("Who knows whom", "<b>empty.csv", b"")
    tab.says("<b>empty.csv: ")
    tab.upload("Who knows whom", "edges.csv", edges.read_bytes())
    tab.says("no thresholds")
    tab.upload("A row per agent", "wrong.csv", b"agent,threshold\nb,high\n")
    tab.says("wrong.csv, row 2")
    tab.upload("A row per agent", "agents.csv", agents.read_bytes())
    tab.type("Budget", MARKUP)
    tab.says(f"“Budget” must be a number of at least 0, not '{MARKUP}'")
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
