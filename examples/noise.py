"""With a little noise, a ring leaves a poor equilibrium for the one that is safer to choose."""

import networkx as nx

import mesa_coord as mc

ring = mc.Population.from_graph(nx.cycle_graph(100), threshold=0.3)  # all start at B, and stay
print("without noise:", mc.simulate(ring).adopters, "adopt")
for temperature in (0.02, 0.1, 0.3, 3):
    noisy = ring.replace(strategy=mc.Logit(temperature))
    run = mc.simulate(noisy, max_activations=1_000_000, burn_in=200_000)
    print(f"temperature {temperature}: {run.mean_counts['A']:.0f} adopt on average")
