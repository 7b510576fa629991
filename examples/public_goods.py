"""How many cooperate in the spatial public goods game, by rule and multiplier."""

import pandas as pd

from mesa_coord.models import PublicGoodsModel

rows = []
for rule in ("best_response", "imitation", "rational_imitation"):
    for multiplier in (2, 5, 8):
        model = PublicGoodsModel(rule=rule, multiplier=multiplier, rng=0)
        run = model.run_to_equilibrium(max_activations=20_000)
        rows.append((rule, multiplier, run.counts["C"], run.equilibrated))

print(pd.DataFrame(rows, columns=["rule", "multiplier", "cooperators", "settled"]))
