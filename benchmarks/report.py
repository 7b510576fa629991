"""The report on a large network: its size, and the time to write it and to open it."""

import shutil
import tempfile
import time
from functools import partial
from pathlib import Path

import mesa_coord as mc

from .common import have_networks, header, real, row, timed, warm_up


def seconds_until_usable(path):
    """From opening the file offline until a search has led to a payee's neighbourhood."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        began = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("main[data-ready]")
        page.get_by_label("Search by name").first.fill("1")
        page.locator("td button.name").first.click()
        page.wait_for_selector(".panel strong")
        return time.perf_counter() - began


def main():
    if not have_networks():
        return
    warm_up()
    header("Network", "Paid", "Planning (s)", "Writing (s)", "Ratio", "Size (MB)", "Usable (s)")
    for name in ("twitch_engb", "github"):
        population = real(name, "hard")
        planning, plan = timed(partial(mc.targeted_reward, population))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.html")
            writing, _ = timed(partial(mc.write_report, path, population, plan))
            usable = f"{seconds_until_usable(path):.1f}" if shutil.which("chromium") else "–"
            times = f"{planning:.1f}", f"{writing:.1f}", f"{writing / planning:.2f}"
            size = f"{path.stat().st_size / 1e6:.1f}"
        row(f"{name} hard", f"{len(plan.rewards):,}", *times, size, usable)
