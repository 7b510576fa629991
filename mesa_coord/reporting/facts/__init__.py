"""The facts of each result, as the terminal, JSON, notebooks, report and app show them.

Each module lists those of some kinds of result, so that a command imports only what it shows.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Facts:
    """What there is to say about a result.

    Attributes:
        headline: The answer in a sentence. It is empty if the first row gives the answer.
        trust: How far to believe it, in a sentence.
        context: A few sentences that put it in proportion.
        notes: What a reader should beware of.
        rows: The facts for people, by label.
        tables: Further facts for people, by title.
        data: The same facts for programs, by their keys in JSON.
    """

    headline: str = ""
    notes: list[str] = field(default_factory=list)
    rows: dict[str, object] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    trust: str = ""
    context: list[str] = field(default_factory=list)

    def add(self, label: str = "", shown: object = None, /, **data: Any) -> None:
        """Add a fact. People see it unless `shown` is None, and programs always get its `data`."""
        if shown is not None:
            self.rows[label] = shown
        self.data |= data


def fields(result: object, names: str) -> dict[str, Any]:
    """The attributes with these names, which spaces separate. Those of None are all None."""
    return {name: None if result is None else getattr(result, name) for name in names.split()}
