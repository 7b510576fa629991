"""An agency wins a mixed network of best-responders and imitators, one cascade at a time."""

from mesa_coord.models import NetworkGameModel

model = NetworkGameModel("les-miserables", imitators=0.3, threshold=0.5, method="inro", rng=1)
model.run_to_equilibrium()

data = model.datacollector.get_model_vars_dataframe()
print(data[["activations", "spending", "adopters"]].drop_duplicates().to_string(index=False))
print(model.agency.plan)
