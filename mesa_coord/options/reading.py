"""The options that say how to read the files."""

from __future__ import annotations

from ..control.terms import Term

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
    "real": Term(
        "Odd values that are right",
        "Values that look like codes or slips and are meant as they stand, as in age=99.",
        "codes",
        "CODES",
    ),
    "spellings": Term(
        "Spellings of one name",
        "For labels that differ only in case, accents or zeros: join or keep. Default: the rows "
        "of the agents decide.",
        "text",
        "HOW",
    ),
}
"""How to read the files."""
