"""The options that say how to fit a model."""

from __future__ import annotations

from ..control.terms import Term

GROUPS = Term("Column of groups", "Villages, schools or the like.", "column", "COLUMN")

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
    "groups": GROUPS,
    "offer": Term(
        "Column of a pilot's offers",
        "What a pilot offered each agent: amounts of money, in which budgets are then counted, or "
        "yes and no for a kit.",
        "column",
        "COLUMN",
    ),
    "randomised": Term(
        "The offers were random",
        "The offers were made at random within groups. Reports their direct effect and their "
        "spillover, and holds the model to both.",
        "flag",
    ),
    "entered": Term(
        "Column of entry", "The first time at which each agent could adopt.", "column", "COLUMN"
    ),
    "left": Term(
        "Column of leaving", "The last time at which each agent could adopt.", "column", "COLUMN"
    ),
    "event": Term(
        "Column of events",
        "Yes if the agent's time is that of its adoption, and no if it was last seen then.",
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
