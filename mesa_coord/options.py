"""What a user may say about the data, declared once for the command line and the app's boxes.

They are declared as the planner's `TERMS` are, with some further kinds: "text", "file", "choice",
"codes", "names" of agents, and a "column" or several "columns" of the agents table.
"""

from __future__ import annotations

from .control.terms import TERMS, Term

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

DIRECTION = {
    "directed": Term("Who influences whom", "The row u,v means only that u influences v.", "flag"),
    "reverse": Term(
        "Who influences whom",
        "The row u,v means only that v influences u, as a nominee does in a survey.",
        "flag",
    ),
}
"""Which way a tie acts. The app asks for both in one box."""

READING = {
    "layout": Term(
        "Layout",
        "If the table leaves a doubt: edges, matrix, adjacency-list, pairs, two-mode or counted.",
        "choice",
        "NAME",
    ),
    "columns": Term(
        "Columns of the two names",
        "An edge's two ends, or a respondent and its nominees, by name or number, as in from,to.",
        "text",
        "A,B",
    ),
    "weight": Term("Column of weights", "How strong each tie is.", "text", "COLUMN"),
    "relation": Term("Relation", "Which of several relations, waves or graphs.", "text", "NAME"),
    "sheet": Term(
        "Sheet",
        "The network's sheet in a workbook, or file in a zip; after a comma, the agents'.",
        "text",
        "NAME",
    ),
    "encoding": Term(
        "Encoding", "Of files that are not Unicode. Default: windows-1252.", "text", "NAME"
    ),
    "within": Term(
        "Ids count within",
        "The column of villages or the like, if ids restart in each. Id 7 of N is then N_7.",
        "text",
        "COLUMN",
    ),
    "wave": Term("Column of waves", "For a table with a row per agent and wave.", "text", "COLUMN"),
    "missing": Term(
        "Codes for unknown",
        "Codes for a missing value, as in 98,-999, or for one column, as in income=-9.",
        "codes",
        "CODES",
    ),
    "never": Term(
        "Codes for not adopted", "Codes that say that an agent has not adopted.", "codes", "CODES"
    ),
}
"""How to read the files."""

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
    "value": Term(
        "Column of worth", "What each agent's adoption is worth, such as acres.", "column", "COLUMN"
    ),
    "groups": Term("Column of groups", "Villages, schools or the like.", "column", "COLUMN"),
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

ESTIMATING = {
    "adopted": Term(
        "Estimate from who adopted when",
        "A column of numbers or dates, before, yes, no or unknown. Among times, 0 is before and an "
        "empty cell is no.",
        "column",
        "COLUMN",
    ),
    "covariates": Term(
        "Columns that may matter",
        "A threshold may depend on these columns. Text is taken as categories.",
        "columns",
        "A,B",
    ),
    "groups": SETTINGS["groups"],
    "offer": Term(
        "Column of a pilot's offers",
        "What a pilot offered each agent. Budgets and rewards are then in its currency.",
        "column",
        "COLUMN",
    ),
    "categories": Term(
        "Columns of categories",
        "More columns that may matter, whose numbers are only codes.",
        "columns",
        "A,B",
    ),
    "surveyed": Term(
        "Column of who was surveyed",
        "Who was asked for their ties. Default: the column surveyed, if there is one.",
        "column",
        "COLUMN",
    ),
    "period": Term(
        "Length of a period",
        "A number or, for dates, day, week, month, quarter or year. Default: as the data.",
        "text",
        "LENGTH",
    ),
    "until": Term(
        "End of observation",
        "When the record ends. Default: the last adoption. Without dates, how many periods it "
        "took. Default: 5.",
        "text",
        "TIME",
    ),
    "backtest": Term(
        "Backtest",
        "Try forecasts of so many periods on the record. Without dates, whole groups are held out.",
        "count",
        "T",
        low=1,
    ),
}
"""How to fit a model to the agents table."""

NAMED = {
    "adopters": Term("Who has adopted already", "Agents who start as adopters.", "names", "LABELS"),
    "exclude": Term("Who may not be paid", "Agents who may not be paid.", "names", "LABELS"),
}
"""Lists of agents."""

OPTIONS = FILES | DIRECTION | READING | SETTINGS | RULES | ESTIMATING | NAMED | TERMS
