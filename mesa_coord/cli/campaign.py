"""`mesa-coord campaign`: given who has adopted since the last offers, plan the next."""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING, Any

import click

from .._util.errors import InputError
from . import payers
from .options import Inputs, json_option, population_options
from .printing import note, print_json, print_rows, share

if TYPE_CHECKING:
    from ..control.campaign.rounds import Campaign
    from ..population import Population

_SHOWN = 10


@click.command()
@population_options
@click.option(
    "--state",
    metavar="FILE",
    required=True,
    help="The campaign between rounds, as JSON. If there is no such file, a campaign starts.",
)
@click.option("--budget", type=float, metavar="B", help="The most to spend in all rounds together.")
@click.option("--rounds", type=int, metavar="N", help="The most rounds of offers.")
@click.option(
    "--adopted",
    metavar="FILE",
    help="Who has adopted: a list of labels, or a table with the columns agent and adopted.",
)
@click.option("--nobody-new", is_flag=True, help="Close the round though nobody has adopted in it.")
@click.option(
    "--revised", is_flag=True, help="Go on with another network, thresholds or costs than before."
)
@payers.cost_option
@payers.exclude_option
@payers.offer_options
@payers.search_options
@click.option(
    "--seed", type=click.IntRange(min=0), metavar="N", help="Fixes all that is random. Default: 0."
)
@click.option("--out", metavar="PLAN", help="Write the offers of this round.")
@json_option
def campaign(
    inputs: Inputs,
    state: str,
    adopted: str | None,
    nobody_new: bool,
    revised: bool,
    cost: str | None,
    exclude: tuple[str, ...],
    out: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Make offers in rounds, and learn from who adopts.

    Start with --budget and --rounds. Once adoption has stopped, run the command again with
    --adopted or --adopters: that closes the round and plans the next. If they name nobody new, it
    only shows the open round again.
    """
    from ..control.campaign.record import write_campaign
    from ..io import output_format, write_plan
    from ..io.adopters import read_adopters
    from ..io.gaps import Gaps
    from ..io.output import check_output

    payers.check_outputs(inputs, options["menu"], state, out)
    if out is not None:
        check_output(out, [adopted])
        output_format(out, graphs=True)
    terms, begun = payers.given(options, inputs.encoding), os.path.exists(state)
    if not begun and (nobody_new or not {"budget", "rounds"} <= terms.keys()):
        raise InputError(
            f"there is no {state}; to start a campaign give --budget and --rounds"
            + ", without --nobody-new" * nobody_new
        )
    belief = payers.load(inputs, cost, exclude)
    if adopted is not None:
        start = belief.start.copy()
        gaps, said = Gaps.of(inputs.missing, inputs.never), list[str]()
        start[read_adopters(adopted, belief, inputs.encoding, gaps, said)] = belief.desired_index
        for line in said:
            note(line)
        belief = belief.starting_from(start)
    current = (
        _resumed(state, belief, terms, revised, nobody_new) if begun else _begun(belief, terms)
    )
    for line in current.plan(progress=True):
        note(line)
    write_campaign(state, current)
    if out is not None:
        offers = {belief.labels[i]: offer.reward for i, offer in current.open_offers.items()}
        write_plan(out, offers, network=belief.network)
    facts = _facts(current)
    if as_json:
        print_json(facts)
    else:
        _print(facts, written=out is not None)


def _begun(belief: Population, terms: dict[str, Any]) -> Campaign:
    from ..control.campaign.rounds import Campaign

    begun = Campaign(belief, terms)
    note("started a new campaign")
    return begun


def _resumed(
    state: str, belief: Population, terms: dict[str, Any], revised: bool, nobody_new: bool
) -> Campaign:
    """The stored campaign, with its round closed if there is news."""
    from ..control.campaign.record import read_campaign

    notes: list[str] = []
    resumed = read_campaign(state, belief, terms, revised, notes)
    new = (belief.start == belief.desired_index) & ~resumed.adopted
    if nobody_new and new.any():
        raise InputError(f"--nobody-new is given, but {belief.labels[new.argmax()]!r} is new")
    if new.any() or nobody_new:
        notes += _surprise(resumed, int((resumed.adopted | new).sum()))
        resumed.observe(resumed.adopted | new)
    elif resumed.open_offers:
        notes.append("no new adopter is named, so the round stays open; --nobody-new closes it")
    for line in notes:
        note(line)
    if resumed.spent > resumed.budget:
        raise InputError(f"{resumed.spent:g} is spent already, more than the budget")
    return resumed


def _surprise(campaign: Campaign, adopters: int) -> list[str]:
    """A warning if far fewer have adopted than the open round should have won."""
    if not campaign.open_offers or (forecast := campaign.forecast()).chance_of(adopters + 1) < 0.99:
        return []
    return [
        f"{adopters:,} have adopted where {forecast.expected_adopters:,.0f} were expected, fewer "
        "than chance explains: the round was closed early, or the thresholds are too hopeful"
    ]


def _facts(campaign: Campaign) -> dict[str, Any]:
    labels, offers = campaign.belief.labels, campaign.open_offers
    closed = [each for each in campaign.history if each.offers and each.adopters is not None]
    last = closed[-1].offers if closed else {}
    forecast = campaign.forecast() if offers else None
    return {
        "round": campaign.rounds_made,
        "rounds": campaign.rounds,
        "finished": not offers,
        "agents": len(labels),
        "adopters": int(campaign.adopted.sum()),
        "budget": campaign.budget,
        "spent": campaign.spent,
        "accepted": [labels[i] for i in last if i in closed[-1].accepted],
        "refused": [labels[i] for i in last if i not in closed[-1].accepted],
        "offers": {labels[i]: offer.reward for i, offer in offers.items()},
        "offered": math.fsum(offer.cost for offer in offers.values()),
        "expected_without_offers": forecast and campaign.forecast(False).expected_adopters,
    } | {
        name: getattr(forecast, name, None)
        for name in ("expected_adopters", "adopters_q05", "adopters_q95")
    }


def _print(facts: dict[str, Any], written: bool) -> None:
    offers, accepted, refused = facts["offers"], facts["accepted"], facts["refused"]
    rows = {
        "Round": f"{facts['round']} of {facts['rounds']}" + ", finished" * facts["finished"],
        "Adopters so far": share(facts["adopters"], facts["agents"]),
        "Spent": f"{facts['spent']:,.6g} of {facts['budget']:,.6g}",
    }
    if accepted or refused:
        rows["Last offers"] = f"{len(accepted):,} accepted; {len(refused):,} refused and withdrawn"
    if offers:
        rows["Offers now"] = f"{len(offers):,}, which cost {facts['offered']:,.6g} if all accept"
        rows["Expected after them"] = (
            "{expected_adopters:,.1f} adopters; {adopters_q05:,} to {adopters_q95:,} "
            "in 9 of 10 draws"
        ).format(**facts)
        rows["Expected without them"] = f"{facts['expected_without_offers']:,.1f}"
    elif facts["round"] < facts["rounds"]:
        rows["Offers now"] = "none, since what is left of the budget can win nobody more"
    print_rows(rows)
    if offers and not written:
        click.echo()
        print_rows({f"Offer {label}": reward for label, reward in list(offers.items())[:_SHOWN]})
        if len(offers) > _SHOWN:
            click.echo(f"and {len(offers) - _SHOWN:,} more; --out writes them all")
