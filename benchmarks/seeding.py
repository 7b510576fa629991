"""Seeds under the classic models: beside IMM, with take-up, at scale, and shared out fairly.

The folder `fair` in MESA_COORD_PUBLISHED has `records.csv`, with the columns instance, groups,
worst_share and total, and each instance as NAME.edges.csv and NAME.agents.csv.
"""

import multiprocessing
import os
import time
from array import array
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import mesa_coord as mc
from mesa_coord.control.clock import Clock
from mesa_coord.control.planners.seeding.planner import in_worlds
from mesa_coord.control.problem import pose
from mesa_coord.control.terms import Terms

from .common import have_networks, header, peak_gigabytes, row

MODELS = {"linear-threshold": "LT", "independent-cascade": "IC"}
SEEDS = 50
# Each network's runs of each method, and the draws that judge each run's seeds.
NETWORKS = {"facebook_tvshow": (5, 10_000), "github": (1, 1_000)}


def processor_time(work, *arguments, **options):
    began = time.process_time()
    result = work(*arguments, **options)
    return time.process_time() - began, result


def warm_up():
    for model in MODELS:
        club = mc.Population.from_graph(nx.karate_club_graph(), spread=model)
        mc.targeted_reward(club, seeds=2)


def cascades(population, seeds, draws, seed=0):
    """Each draw of the independent cascade in CyNetDiff, which shares nothing with this package."""
    from cynetdiff.models import IndependentCascadeModel

    network, arcs = population.network, population.network.influence()
    if not network.weighted:
        arcs = arcs.multiply(1 / np.maximum(network.degree, 1)[:, None])
    arcs = arcs.T.tocsr()
    graph = array("I", arcs.indptr[:-1]), array("I", arcs.indices)
    model = IndependentCascadeModel(*graph, activation_probs=array("f", arcs.data), rng=seed)
    seeds, rng = np.array([network.index(label) for label in seeds]), np.random.default_rng(seed)
    for _ in range(draws):
        model.set_seeds(seeds[rng.random(len(seeds)) < population.take_up[seeds]].tolist())
        model.reset_model()
        model.advance_until_completion()
        yield model


def spreads(population, seeds, draws, seed=0):
    """The adopters in each draw. With linear thresholds, each agent follows a random neighbour."""
    if population.spread.name == "independent-cascade":
        return [each.get_num_activated_nodes() for each in cascades(population, seeds, draws, seed)]
    arcs, rng, counts = population.network.influence(), np.random.default_rng(seed), []
    degree, everyone = np.diff(arcs.indptr), np.arange(population.size)
    seeded = np.isin(everyone, [population.network.index(label) for label in seeds])
    following = np.flatnonzero((degree > 0) & ~seeded)
    for _ in range(draws):
        leader = everyone.copy()
        leader[following] = arcs.indices[arcs.indptr[following] + rng.integers(degree[following])]
        for _ in range(population.size.bit_length()):
            leader = leader[leader]
        counts.append(int(seeded[leader].sum()))
    return counts


def mean(counts):
    return f"{np.mean(counts):,.1f} ± {np.std(counts) / np.size(counts) ** 0.5:.1f}"


def seeds_alone(population, seed):
    """What IMM does too: the seeds, without a forecast."""
    problem = pose(population, Terms(seeds=SEEDS, seed=seed))
    return in_worlds(problem, Clock(None))


def beside_imm():
    import pynetim

    header(
        *("Network", "Model", "IMM", "Ours", "Claimed", "Certificate"),
        *("IMM's seconds", "Seeds alone", "With the forecast"),
    )
    for name, (runs, draws) in NETWORKS.items():
        path = Path(os.environ["MESA_COORD_NETWORKS"], f"{name}.csv")
        for model, short in MODELS.items():
            population = mc.read_population(path, spread=model, notes=[])
            arcs, labels = population.network.influence().tocoo(), population.labels
            graph = pynetim.IMGraph(
                list(zip(arcs.col.tolist(), arcs.row.tolist(), strict=True)),
                (1 / population.network.degree[arcs.row]).tolist(),
                renumber=False,
            )
            seconds, theirs, ours, plans = np.zeros(3), [], [], []
            for seed in range(runs):
                imm = pynetim.IMMAlgorithm(graph, short, epsilon=0.1, random_seed=seed)
                peer, chosen = processor_time(imm.run, SEEDS)
                alone, _ = processor_time(seeds_alone, population, seed)
                whole, plan = processor_time(mc.targeted_reward, population, seeds=SEEDS, seed=seed)
                seconds += np.array([peer, alone, whole]) / runs
                theirs += spreads(population, [labels[i] for i in chosen], draws, seed)
                ours += spreads(population, plan.rewards, draws, seed)
                plans.append(plan)
            claimed = mean([plan.forecast.adopters for plan in plans])
            least = f"{min(plan.guarantee for plan in plans):.2f}"
            times = (f"{each:.3f} ({each / seconds[0]:.2f})" for each in seconds[1:])
            row(name, short, mean(theirs), mean(ours), claimed, least, f"{seconds[0]:.2f}", *times)


def million(kind, model):
    """Ten million arcs: one-way between random agents, or two-way with heavy-tailed degrees."""
    warm_up()
    size, rng, directed = 10**6, np.random.default_rng(0), kind == "Uniform, directed"
    ends = rng.random((2, 10**7 if directed else 5 * 10**6), np.float32) ** (1 if directed else 2)
    network = mc.Network(range(size), *(ends * size).astype(np.int32) % size, directed=directed)
    del ends
    began = time.perf_counter()
    population = mc.Population(network, spread=model)
    processor, plan = processor_time(mc.targeted_reward, population, seeds=SEEDS)
    seconds = time.perf_counter() - began
    peak = peak_gigabytes()
    return (
        *(f"{seconds:.1f}", f"{processor:.1f}", f"{peak:.2f}", f"{plan.guarantee:.2f}"),
        *(mean(plan.forecast.adopters), mean(spreads(population, plan.rewards, 100))),
    )


def at_scale():
    header(
        *("Network", "Model", "Seconds", "Processor seconds", "Peak GB", "Certificate"),
        *("Claimed", "Replayed"),
    )
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for kind in ("Uniform, directed", "Heavy-tailed"):
            for model, short in MODELS.items():
                row(kind, short, *pool.submit(million, kind, model).result())


def fair_instance(folder, name, groups, draws=20_000):
    population = mc.read_population(
        *(folder / f"{name}.{part}.csv" for part in ("edges", "agents")),
        directed=True,
        weight="probability",
        spread="independent-cascade",
        groups=groups,
        notes=[],
    )
    seconds, plan = processor_time(mc.targeted_reward, population, seeds=25, fair=True)
    times = np.zeros(population.size)
    for model in cascades(population, plan.rewards, draws):
        times[list(model.get_activated_nodes())] += 1
    won = np.bincount(population.group_index, times / draws)
    unfair = mc.targeted_reward(population, seeds=25, effort=4)
    return {
        "ours_worst": (won / np.bincount(population.group_index)).min(),
        "ours_total": won.sum(),
        "claimed_worst": plan.by_group["share"].min(),
        "claimed_total": plan.expected_adopters,
        "unfair_total": np.mean(spreads(population, unfair.rewards, draws)),
        "seconds": seconds,
    }


def fair():
    folder = Path(os.environ["MESA_COORD_PUBLISHED"], "fair")
    table = pd.read_csv(folder / "records.csv")
    results = [fair_instance(folder, *each) for each in table[["instance", "groups"]].to_numpy()]
    table = table.join(pd.DataFrame(results))
    header(
        *("Groups", "Published", "Ours", "Claimed", "Higher worst share", "And no lower total"),
        *("Total without fairness", "Published above that", "Most seconds"),
    )
    for groups, part in table.groupby("groups", sort=False):
        means, higher = part.mean(numeric_only=True), part.ours_worst > part.worst_share
        pairs = ("worst_share", "total"), ("ours_worst", "ours_total")
        pairs += (("claimed_worst", "claimed_total"),)
        row(
            groups,
            *(f"{means[worst]:.2%}, {means[total]:.1f}" for worst, total in pairs),
            *(higher.sum(), (higher & (part.ours_total >= part.total)).sum()),
            *(f"{means.unfair_total:.1f}", (part.total > part.unfair_total).sum()),
            f"{part.seconds.max():.1f}",
        )
    return table


def with_take_up(runs=5, draws=4_000):
    """Fifty kits, each used with its taker's own chance: planned for that, and as if all were."""
    path = Path(os.environ["MESA_COORD_NETWORKS"], "facebook_tvshow.csv")
    sure = mc.read_population(path, spread="independent-cascade", notes=[])
    chances = np.random.default_rng(0).uniform(0.1, 0.9, sure.size).round(2)
    truth = sure.replace(take_up=dict(zip(sorted(sure.labels, key=int), chances, strict=True)))
    results = {"As if every kit is used": [], "With the chances": []}
    for seed in range(runs):
        for made, believed in zip(results.values(), (sure, truth), strict=True):
            seconds, plan = processor_time(mc.targeted_reward, believed, seeds=SEEDS, seed=seed)
            won = spreads(truth, plan.rewards, draws, seed)
            made.append((plan.expected_adopters, won, plan.guarantee, seconds))
    header("Planned", "Claimed", "Won", "Certificate", "Seconds")
    for name, made in results.items():
        claimed, won, guarantees, seconds = zip(*made, strict=True)
        row(
            name,
            f"{np.mean(claimed):.1f}",
            mean(won),
            f"{min(guarantees):.2f}",
            f"{np.median(seconds):.2f}",
        )


def main():
    warm_up()
    if have_networks():
        beside_imm()
        with_take_up()
    at_scale()
    if "MESA_COORD_PUBLISHED" in os.environ:
        fair()
    else:
        print("Fair seeding is skipped, because MESA_COORD_PUBLISHED names no folder.")
