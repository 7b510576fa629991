"""What a user may say about the data, declared once for the command line and the app's boxes.

They are declared as the planner's `TERMS` are, with some further kinds: "text", "file", "choice",
"codes", "names" of agents, and a "column" or several "columns" of the agents table.
"""

from __future__ import annotations

from ..control.terms import TERMS, Term
from .fitting import ESTIMATING as ESTIMATING
from .fitting import GROUPS
from .reading import DIRECTION as DIRECTION
from .reading import READING as READING

FILES = {
    "agents": Term("A row per agent", "A table with a row per agent.", "file", "FILE"),
    "fit": Term(
        "A stored fit",
        "In the place of thresholds: a model that fit --save stored.",
        "file",
        "FILE",
    ),
}
"""The files beside the network."""

SETTINGS = {
    "threshold": Term(
        "Threshold",
        "The share of neighbours that moves an agent who has none of its own, as in 0.4 or 40%.",
        "share",
        "T",
        high=1,
    ),
    "needed": Term(
        "Neighbours needed",
        "In the place of a threshold: the number, or weight, of neighbours that moves an agent.",
        "number",
        "N",
    ),
    "spread": Term(
        "Classic model",
        "In the place of thresholds: linear-threshold or independent-cascade. Ties without a "
        "weight weigh 1/in-degree.",
        "choice",
        "MODEL",
    ),
    "uncertainty": Term(
        "Uncertainty",
        "How far a threshold is typically off, as a standard deviation such as 0.1.",
        "number",
        "S",
    ),
    "shared_uncertainty": Term(
        "Uncertainty that all share", "How far all thresholds may be off together.", "number", "S"
    ),
    "group_uncertainty": Term(
        "Uncertainty that a group shares", "How far a whole group may be off.", "number", "S"
    ),
    "take_up": Term(
        "Share of kits used",
        "The chance that a kit is used, as in 75%. Default: every kit is.",
        "share",
        "P",
        high=1,
    ),
    "value": Term(
        "Column of worth", "What each agent's adoption is worth, such as acres.", "column", "COLUMN"
    ),
    "groups": GROUPS,
}
"""What the population is like, where the files say nothing."""

GAMES = ("threshold", "needed", "spread")
"""The settings that say what moves an agent, of which only one can apply."""

RULES = {
    "rule": Term(
        "Rule",
        "For agents that have none of their own: best_response (the default), imitation, "
        "rational_imitation, stubborn, majority, copy, logit or fermi.",
        "choice",
        "RULE",
    ),
    "temperature": Term(
        "Temperature", "Of the rules logit and fermi. Default: 0.1.", "number", "T"
    ),
    "mistakes": Term(
        "Chance of a mistake",
        "Each agent's chance, at each activation, of a choice at random. The stubborn make none.",
        "share",
        "P",
        high=1,
    ),
}
"""How agents decide. The app has no boxes for these."""

NAMED = {
    "adopters": Term("Who has adopted already", "Agents who start as adopters.", "names", "LABELS"),
    "exclude": Term("Who may not be paid", "Agents who may not be paid.", "names", "LABELS"),
}
"""Lists of agents."""

OPTIONS = FILES | DIRECTION | READING | SETTINGS | RULES | ESTIMATING | NAMED | TERMS
