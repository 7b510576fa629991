"""An agency sets off a complex contagion on a grid. This draws the README's picture."""

import random

import matplotlib.pyplot as plt
import numpy as np
from mesa.discrete_space import HexGrid

import mesa_coord as mc

SIDE = 40
needs = np.random.default_rng(1).choice([1, 2, 3, 4], SIDE**2, p=[0.08, 0.42, 0.35, 0.15])


def convinced(agent):
    return "A" if agent.neighbour_counts()["A"] >= NEEDED[agent.label] else agent.choice


farmers = mc.Population.from_space(
    HexGrid((SIDE, SIDE), random=random.Random(0)), strategy=convinced
)
NEEDED = dict(zip(farmers.labels, needs.tolist(), strict=True))
plan = mc.targeted_reward(farmers, method="inro", budget=8)
run = mc.simulate(farmers, rewards=plan.rewards, scheduler=mc.SynchronousActivation(), log=True)
print(f"{len(plan.rewards)} are paid, and {run.adopters} of {farmers.size} adopt")

points = farmers.network.positions
adopters = points[[farmers.network.index(label) for label in run.log["agent"]]]
payees = points[[farmers.network.index(label) for label in plan.rewards]]
figure, axis = plt.subplots(figsize=(6.4, 4.6), layout="constrained")
cell = {"marker": "h", "s": 76, "linewidths": 0}
axis.scatter(*points.T, color="0.9", **cell)
rounds = axis.scatter(*adopters.T, c=run.log["activation"] / farmers.size, **cell)
axis.scatter(*payees.T, marker="*", s=170, color="white", edgecolors="black", label="Paid")
axis.set(
    aspect="equal", title=f"{len(payees)} paid farmers win {run.adopters:,} of {farmers.size:,}"
)
axis.margins(0.02)
axis.set_axis_off()
figure.colorbar(rounds, label="Round of adoption (stars are paid, grey never adopt)", shrink=0.9)
figure.savefig("spatial.png", dpi=110)
