"""The cache of compiled code, and running without it."""

import os
import subprocess
import sys

import pytest
from test_layers import FILES, imported_names

KERNEL = """
from mesa_coord.kernels.jit import kernel
from .near import doubled

@kernel
def answer(x):
    return doubled(x)
"""
NEAR = """
from mesa_coord.kernels.jit import helper
from .far import shifted

@helper
def doubled(x):
    return 2 * shifted(x)
"""
FAR = """
from mesa_coord.kernels.jit import inline

@inline
def shifted(x):
    return x + {}
"""
ASK = "from sums.top import answer; print(answer(1), len(answer.stats.cache_hits))"
AHEAD = """
from mesa_coord.kernels.ahead import compiling_ahead
from sums.top import answer, rehearse

with compiling_ahead(answer, rehearse):
    pass
"""


def python(code, folder, **environment):
    line, environment = [sys.executable, "-B", "-c", code], os.environ | environment
    done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    folder = tmp_path / "sums"
    folder.mkdir()
    top = KERNEL + "\ndef rehearse():\n    answer(0)\n"
    for name, text in {"__init__": "", "top": top, "near": NEAR, "far": FAR.format(1)}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def test_a_changed_helper_is_compiled_anew(package):
    assert python(ASK, package.parent) == ["4", "0"]
    assert python(ASK, package.parent) == ["4", "1"]
    (package / "far.py").write_text(FAR.format(10))
    assert python(ASK, package.parent) == ["22", "0"]
    assert len(list(package.glob("__pycache__/*.nbi"))) == 1


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda _: b""), ("nbc", lambda data: data[:600] + bytes(64) + data[664:])],
    ids=["empty_index", "changed_code"],
)
def test_a_damaged_cache_is_compiled_anew_and_mended(package, suffix, damage):
    python(ASK, package.parent)
    (file,) = package.glob(f"__pycache__/*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert python(ASK, package.parent) == ["4", "0"]
    assert python(ASK, package.parent) == ["4", "1"]


def test_a_cache_that_cannot_be_saved_is_no_error(package):
    pytest.importorskip("resource")
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512)); "
    assert python(full_disk + ASK, package.parent) == ["4", "0"]
    assert not list(package.glob("__pycache__/*.nbc"))


def test_kernels_compile_without_numbas_private_names(package):
    gone = (
        "from numba.core import caching, codegen; "
        "del caching.CompileResultCacheImpl, codegen.JITCodeLibrary; "
    )
    assert python(gone + ASK, package.parent) == ["4", "0"]
    assert not list(package.glob("__pycache__/*.nbi"))


def test_another_process_can_fill_the_cache(package):
    assert python(AHEAD + ASK, package.parent) == ["4", "1"]


def test_kernels_import_each_other_only_in_the_way_that_the_cache_follows():
    texts = {file: path.read_text(encoding="utf-8") for file, path in FILES.items()}
    compiled = [file for file, text in texts.items() if "@kernel" in text or "@helper" in text]
    assert len(compiled) > 10
    for file in compiled:
        assert "from mesa_coord" not in texts[file], file
        assert "mesa_coord" not in imported_names(file), file


PLANS = """
import networkx as nx, mesa_coord as mc

graph = nx.krackhardt_kite_graph()
kite = mc.Population.from_graph(graph, threshold=0.55)
mixed = kite.replace(strategy={1: "imitation", 5: "rational_imitation", 8: "imitation"})
plans = [mc.targeted_reward(kite, method="optimal", effort=0.01), mc.uniform_reward(mixed)]
plans += [mc.targeted_reward(mixed, effort=0.01), mc.targeted_reward(kite, fee=1, effort=0.01)]
run = mc.simulate(mixed, rewards=plans[2].rewards, seed=1)
print(*(round(plan.total_cost, 9) for plan in plans), run.activations, run.adopters)
"""


def test_kernels_run_as_plain_python_with_the_same_results(tmp_path, capsys):
    exec(PLANS, {})
    assert python(PLANS, tmp_path, NUMBA_DISABLE_JIT="1") == capsys.readouterr().out.split()
