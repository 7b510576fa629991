"""The report in Debian's Firefox. Playwright cannot drive it, so the page reports on itself."""

import json
import shutil
import subprocess
import threading

import pytest
from populations import club

import mesa_coord as mc

FIREFOX = shutil.which("firefox-esr")
PATIENCE = 300  # seconds

PROBE = """<script>
const tell = found => dump(`\\nfound ${JSON.stringify(found)}\\n`);
const count = selector => document.querySelectorAll(selector).length;
addEventListener("error", event => tell({error: event.message}));
addEventListener("unhandledrejection", event => tell({error: `${event.reason}`}));
setInterval(() => count("main[data-ready]") && tell({
  agents: count(".network .point"),
  payees: count("section td button.name"),
  undrawn: count(".plot") - count(".plot.js-plotly-plot"),
}), 200);
</script>"""


@pytest.mark.skipif(FIREFOX is None, reason="needs firefox-esr on the PATH")
def test_the_report_opens_in_firefox(tmp_path):
    population, path = club(uncertainty=0.1), tmp_path / "plan.html"
    plan = mc.targeted_reward(population, method="degree", budget=1.5)
    mc.write_report(path, population, plan)
    page = path.read_text(encoding="utf-8").replace("</title>", f"</title>{PROBE}", 1)
    path.write_text(page, encoding="utf-8")
    (tmp_path / "user.js").write_text('user_pref("browser.dom.window.dump.enabled", true);')
    command = [FIREFOX, "--headless", "--offline", "--no-remote", "--profile", tmp_path, path]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as firefox:
        watchdog = threading.Timer(PATIENCE, firefox.kill)
        watchdog.start()
        try:
            found = next((line for line in firefox.stdout if line.startswith("found ")), "")
        finally:
            watchdog.cancel()
            firefox.terminate()
    assert found, "the page never became ready"
    expected = {"agents": 34, "payees": len(plan.rewards), "undrawn": 0}
    assert json.loads(found.removeprefix("found ")) == expected
