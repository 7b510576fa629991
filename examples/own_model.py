"""A Mesa model of your own, whose agents move, gains our rules, scheduler and agency."""

import mesa
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid

import mesa_coord as mc


class Herder(CellAgent, mc.DecisionMaker):
    def move(self):
        self.cell = self.cell.neighborhood.select_random_cell()


class Pasture(mesa.Model):
    def __init__(self, budget=3.0, rng=None):
        super().__init__(rng=rng)
        self.grid = OrthogonalMooreGrid((12, 12), torus=True, random=self.random)
        self.herders = Herder.create_agents(self, 100)
        for herder in self.herders:
            herder.cell = self.grid.all_cells.select_random_cell()
        self.thresholds = self.rng.uniform(0.2, 0.8, 100)
        self.coordination = mc.Coordination(self, self.who_meets_whom())
        self.agency = mc.TargetedAgency(self, method="inro", budget=budget)

    def who_meets_whom(self):
        return mc.Population.from_space(self.grid, agents=self.herders, threshold=self.thresholds)

    def step(self):
        """A season: all move, and then choose among new neighbours. The agency plans again."""
        self.herders.shuffle_do("move")
        self.coordination.change(self.who_meets_whom())
        self.coordination.run_to_equilibrium()


model = Pasture(rng=1)
for season in range(1, 7):
    model.step()
    adopters = len(model.herders.select(lambda herder: herder.choice == "A"))
    print(f"season {season}: {adopters} of 100 adopt, {model.agency.spent:.2f} spent")
