"""Rules that stored pickles name, so they must stay here."""


def contagion(agent):
    return "A" if agent.neighbour_counts()["A"] >= 2 else agent.choice
