"""A campaign between rounds, as a JSON file. `docs/campaigns.md` defines the format.

The file holds only what happened: the offers, and who adopted. What follows from that is worked
out again on reading, so an analyst can correct the file or revise the thresholds.
Every later release must read what any earlier one wrote.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..._util.arrays import Ints
from ..._util.calendar import MOST_PERIODS
from ..._util.errors import InputError, checked_count, checked_number
from ...allocation import Kit
from ...io.output import atomic_write
from ...population import Population
from ..checksums import checksums
from ..terms import Term
from .rounds import Campaign, Offer

FORMAT = "mesa-coord campaign"
VERSION = 1

_Kind = TypeVar("_Kind")
_Path = str | os.PathLike[str]
_PERIODS = Term("Periods of a round", "", "count", high=MOST_PERIODS)
_KINDS: dict[type, str] = {dict: "an object", list: "a list"}


def write_campaign(path: _Path, campaign: Campaign) -> None:
    """Write the file, whole or not at all."""
    labels = [str(label) for label in campaign.labels]

    def named(agents: Ints | None) -> list[str] | None:
        return None if agents is None else [labels[i] for i in agents.tolist()]

    record: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "terms": {name: _plain(value) for name, value in campaign.terms.items()},
        "checksums": checksums(campaign.belief),
        "first_adopters": named(campaign.first_adopters),
        "history": [
            {
                "offers": {labels[i]: _written(offer) for i, offer in each.offers.items()},
                "new_adopters": named(each.new_adopters),
            }
            | ({} if each.periods is None else {"periods": each.periods})
            for each in campaign.history
        ],
    }
    if campaign.began is not None:
        record["began"] = campaign.began
    if campaign.departed:
        record["departed"] = campaign.departed
    with atomic_write(path) as file:
        file.write(f"{json.dumps(record, indent=2, ensure_ascii=False)}\n".encode())


def read_campaign(
    path: _Path, belief: Population, changes: Mapping[str, Any], revised: bool, notes: list[str]
) -> Campaign:
    """The campaign as it was left, with these changes to its terms.

    Unless `revised`, the belief must be the one that the file was written for.
    """
    try:
        record = _parsed(Path(path).read_bytes())
        stored = _field(record, "checksums", dict)
        now = checksums(belief)
        differing = [part for part in now | stored if stored.get(part) != now.get(part)]
        if differing and not revised:
            raise InputError(
                f"the campaign was planned with other {' and other '.join(differing)}; "
                "give the files and options of the last round, or add --revised"
            )
        terms = _field(record, "terms", dict)
        if isinstance(terms.get("menu"), dict):
            terms["menu"] = _menu(terms["menu"])
        campaign = _replayed(record, belief, terms, revised)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if left := [label for label in campaign.departed if label not in record.get("departed", ())]:
        notes.append(f"{len(left):,} in the history have left the network, such as {left[0]!r}")
    campaign.set_terms(terms | dict(changes))
    for name in changes:
        if _plain(campaign.terms[name]) != _plain(terms.get(name)):
            notes.append(f"changed the campaign's {name.replace('_', ' ')}, for the rounds to come")
    return campaign


def _parsed(data: bytes) -> dict[str, Any]:
    try:
        record = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is no campaign's file, or a damaged one: {error}") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError("this is no campaign's file")
    if (version := record.get("version")) != VERSION:
        raise InputError(f"it has version {version!r}, and this release reads version {VERSION}")
    return record


def _replayed(
    record: dict[str, Any], belief: Population, terms: dict[str, Any], revised: bool
) -> Campaign:
    numbers = {str(label): i for i, label in enumerate(belief.labels)}
    departed = set(map(str, _field(record, "departed", list))) if "departed" in record else ()
    adopted = np.zeros(belief.size, bool)

    def number(label: Any) -> int:
        if str(label) not in numbers and not (revised or str(label) in departed):
            raise InputError(f"agent {label!r} is not in the network")
        return numbers.setdefault(str(label), len(numbers))

    def adopt(labels: list[Any]) -> list[int]:
        """Mark those who are in the network, and return the numbers of the others."""
        agents = list(map(number, labels))
        adopted[[i for i in agents if i < belief.size]] = True
        return [i for i in agents if i >= belief.size]

    gone = adopt(_field(record, "first_adopters", list))
    began = None if record.get("began") is None else checked_count("began", record["began"])
    campaign = Campaign(belief, terms, adopted, began)
    campaign.first_adopters = np.append(campaign.first_adopters, np.array(gone, np.int64))
    for each in _field(record, "history", list):
        if campaign.open_offers:
            raise InputError("only the last round may have null for its new_adopters")
        offers = _field(each, "offers", dict)
        periods = each.get("periods")
        if periods is not None:
            periods = _PERIODS.checked(periods)
        made = {number(who): _offer(who, offer, campaign.kits) for who, offer in offers.items()}
        campaign.offer(made, periods)
        closed = each.get("new_adopters", "missing") is not None
        gone = adopt(_field(each, "new_adopters", list)) if closed else []
        campaign.departed = tuple(numbers)[belief.size :]
        if closed:
            campaign.observe(adopted, periods, gone)
    campaign.departed = tuple(numbers)[belief.size :]
    return campaign


def _field(holder: Any, name: str, kind: type[_Kind]) -> _Kind:
    value = holder.get(name) if isinstance(holder, dict) else None
    if not isinstance(value, kind):
        raise InputError(f"{name!r} is missing, or is not {_KINDS[kind]}")
    return value


def _written(offer: Offer) -> dict[str, Any]:
    return offer._asdict() | {"kit": isinstance(offer.reward, Kit)}


def _offer(label: str, offer: Any, kits: bool) -> Offer:
    """An offer that does not say whether it is a kit is one if the campaign's terms say so."""
    given = offer if isinstance(offer, dict) else {}
    reward, cost = (checked_number(f"the {n} of {label!r}", given.get(n)) for n in Offer._fields)
    return Offer(Kit(reward) if reward and given.get("kit", kits) else reward, cost)


def _menu(columns: dict[str, Any]) -> pd.DataFrame:
    if len({len(_field(columns, name, list)) for name in columns}) != 1:
        raise InputError("the menu's lists must be equally long")
    return pd.DataFrame(columns)


def _plain(term: Any) -> Any:
    return term.to_dict("list") if isinstance(term, pd.DataFrame) else term
