"""Households copy their nearest neighbour. Which ones should a supplier buy?"""

import numpy as np

import mesa_coord as mc

rng = np.random.default_rng(0)
size, suppliers = 500, ["ours", "rival", "none"]
town = mc.Population(
    mc.nearest_neighbour_network(rng.normal(size=(size, 2))),
    strategy=mc.Copy(),
    choices=suppliers,
    start=rng.choice(suppliers, size),
    price=rng.uniform(50, 150, size),
)

print(mc.check(town))
print("left alone:", mc.simulate(town).counts)
print(mc.targeted_reward(town, method="inro", beta=1, budget=2000))
