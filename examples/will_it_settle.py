"""Being coordinating is enough to settle under random activation, and not under every order."""

import mesa_coord as mc
from mesa_coord.models import CopyingRingModel, MinorityModel

ring = CopyingRingModel(size=5).population
print(mc.check(ring))
print("equilibria:", len(mc.state_space(ring).equilibria))
schedulers = {
    "round robin": mc.SequenceActivation(repeat=True),
    "random": mc.RandomActivation(),
    "sequence S": mc.SequenceS(),
}
for name, scheduler in schedulers.items():
    run = mc.simulate(ring, scheduler=scheduler)
    print(f"{name}: {run.outcome} after {run.activations} activations")

minority = MinorityModel().population
print(f"\n{mc.check(minority)}\nIt wanders among these states for ever:")
print(mc.state_space(minority).closed_sets[0].to_frame())
