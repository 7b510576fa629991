"""Install into an empty environment outside the checkout, and use the result as a newcomer would.

These tests download the dependencies. The wheel is always tried; set MESA_COORD_INSTALL_FROM to
`wheel,sdist,git`, or a part of that, for the other ways. `git` installs the last commit.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = {
    "mesa_coord": "mesa_coord",
    "models": "mesa_coord/models",
    "visualization": "mesa_coord/visualization",
}
WAYS = os.environ.get("MESA_COORD_INSTALL_FROM", "wheel").split(",")
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA_"))
}

STUDY = """
import json, mesa, mesa_coord
from mesa_coord.models import CopyingRingModel

if __name__ == "__main__":
    rows = mesa.batch_run(
        CopyingRingModel, {"run_seed": [1, 2, 3]}, number_processes=2, display_progress=False
    )
    print(json.dumps([mesa_coord.__file__, [row["equilibrated"] for row in rows]]))
"""


def run(*command, folder, **environment):
    result = subprocess.run(
        command,
        cwd=folder,
        env=ENVIRONMENT | environment,
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The sdist, and the wheel made from it. A copy is built, so the checkout stays clean."""
    folder = tmp_path_factory.mktemp("build")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    run(sys.executable, "-m", "build", folder=folder)
    return {"wheel": next(folder.glob("dist/*.whl")), "sdist": next(folder.glob("dist/*.tar.gz"))}


@pytest.fixture(scope="module", params=WAYS)
def installed(request, built, tmp_path_factory):
    """The `bin` folder of a new environment."""
    folder = tmp_path_factory.mktemp(request.param)
    origin = f"git+{ROOT.resolve().as_uri()}" if request.param == "git" else built[request.param]
    run(sys.executable, "-m", "venv", "venv", folder=folder)
    run(folder / "venv/bin/pip", "install", "--quiet", "--no-compile", origin, folder=folder)
    yield folder / "venv/bin"
    shutil.rmtree(folder)  # most of a gigabyte


def test_the_wheel_holds_one_typed_package_with_every_file(built):
    names = {
        name for name in zipfile.ZipFile(built["wheel"]).namelist() if ".dist-info/" not in name
    }
    copy = built["wheel"].parent.parent
    assert "mesa_coord/py.typed" in names
    assert names == {
        f"{place}/{path.relative_to(copy / name).as_posix()}"
        for name, place in FOLDERS.items()
        for path in (copy / name).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }


def test_control_and_verify(installed, tmp_path):
    club = ["karate", "--threshold", "0.5", "--json"]
    planned = run(installed / "mesa-coord", "control", *club, "--out", "plan.csv", folder=tmp_path)
    assert "compiling" in planned.stderr
    checked = run(installed / "mesa-coord", "verify", *club, "--plan", "plan.csv", folder=tmp_path)
    assert json.loads(planned.stdout)["adopters"] == json.loads(checked.stdout)["adopters"] == 34


def test_batch_run(installed, tmp_path):
    (tmp_path / "study.py").write_text(STUDY)
    origin, settled = json.loads(run(installed / "python", "study.py", folder=tmp_path).stdout)
    assert Path(origin).is_relative_to(installed.parent)
    assert settled == [True] * 3


def test_app(installed, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [installed / "mesa-coord", "app", "--no-open", "--port", str(port)]
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    log, page = tmp_path / "log", b""
    with (
        log.open("w") as file,
        subprocess.Popen(
            command, cwd=tmp_path, env=ENVIRONMENT, stdout=file, stderr=file
        ) as server,
    ):
        try:
            deadline = time.monotonic() + 300
            while not page and server.poll() is None and time.monotonic() < deadline:
                try:
                    page = browser.open(f"http://127.0.0.1:{port}/", timeout=120).read()
                except OSError:
                    time.sleep(0.5)
        finally:
            server.kill()
    assert b"solara" in page, log.read_text()
    assert "Traceback" not in log.read_text()


def test_a_read_only_install_runs(installed, tmp_path):
    """Permissions do not bind root, so a file stands wherever a cache folder could be made."""
    package = next(installed.parent.glob("lib/*/site-packages/mesa_coord"))
    copy = tmp_path / "site/mesa_coord"
    shutil.copytree(package, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(copy.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    before = set(tmp_path.rglob("*"))
    result = run(
        *(
            installed / "mesa-coord",
            "simulate",
            "karate",
            "--threshold",
            "0",
            "--adopters",
            "0,1",
            "--json",
        ),
        folder=tmp_path,
        PYTHONPATH=str(copy.parent),
        HOME=str(tmp_path / "home"),
        XDG_CACHE_HOME=str(tmp_path / "home"),
    )
    assert json.loads(result.stdout)["adopters"] == 34
    assert "compiling" in result.stderr
    assert set(tmp_path.rglob("*")) == before
