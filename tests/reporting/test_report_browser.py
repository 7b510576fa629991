"""The report in a browser, with no way to the internet."""

import networkx as nx
import pytest
from browsing import MARKUP, PHONE, chromium, offline, overflows, payees, wait_until
from playwright.sync_api import expect

import mesa_coord as mc


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def test_a_report_is_sorted_searched_stepped_through_and_printed(browser, tmp_path):
    graph = nx.relabel_nodes(nx.les_miserables_graph(), {"Valjean": MARKUP})
    novel = mc.Population.from_graph(graph, threshold=0.45)
    plan = mc.targeted_reward(novel, method="inro")
    waves = mc.explain_plan(novel, plan).agents["wave"]
    mc.write_report(tmp_path / "a.html", novel, plan, title=MARKUP, command=MARKUP)
    with offline(browser, tmp_path / "a.html") as page:
        assert page.inner_text("h1") == page.text_content("pre") == page.title() == MARKUP
        assert payees(page) == sorted(plan.rewards, key=plan.costs.get, reverse=True)[:10]
        page.get_by_role("button", name="Reward", exact=True).click()
        assert plan.rewards[payees(page)[0]] == max(plan.rewards.values())
        page.get_by_label("Search by name").first.fill("<IMG")
        assert payees(page) == [MARKUP]
        page.locator("td button.name").first.click()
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
        page.get_by_label("Search by name").first.fill("")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert len(payees(page)) == len(plan.rewards) > 10
        expect(page.locator("pre")).to_be_visible()
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        expect(page.locator("pre")).to_be_hidden()
        with page.expect_download() as saved:
            page.get_by_text("Save this list").click()
        assert mc.read_plan(saved.value.path().read_bytes(), novel)[0] == plan.rewards
        page.set_viewport_size(PHONE)
        wait_until(lambda: not overflows(page))


def test_on_a_phone_a_swipe_over_a_picture_scrolls_the_page(browser, tmp_path):
    club = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.45)
    mc.write_report(tmp_path / "a.html", club, mc.targeted_reward(club, method="inro"))
    with browser.new_context(offline=True, viewport=PHONE, has_touch=True, is_mobile=True) as phone:
        page = phone.new_page()
        page.goto((tmp_path / "a.html").as_uri())
        page.wait_for_selector("main[data-ready]")
        finger = phone.new_cdp_session(page)
        for kind in ("network", "chart"):
            page.locator(f".{kind} .plot").evaluate(
                "plot => plot.scrollIntoView({block: 'center'})"
            )
            before = page.evaluate("scrollY")
            steps = [("Start", 400), *(("Move", y) for y in range(380, 260, -20)), ("End", None)]
            for step, y in steps:
                points = [{"x": 200, "y": y}] if y else []
                event = {"type": f"touch{step}", "touchPoints": points}
                finger.send("Input.dispatchTouchEvent", event)
            page.wait_for_timeout(700)  # until the page has stopped gliding
            assert page.evaluate("scrollY") > before + 50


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
