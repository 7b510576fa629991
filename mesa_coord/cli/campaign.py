"""`mesa-coord campaign`: given who has adopted since the last offers, plan the next."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import click

from .._util.display import rounded_up
from .._util.errors import InputError, Remedy
from . import payers
from .options import Inputs, declared, json_option, population_options
from .printing import note, print_rows, show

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
@declared("deadline")
@click.option(
    "--adopted",
    metavar="FILE",
    help="Who has adopted: a list of labels, or a table with the columns agent and adopted.",
)
@click.option("--nobody-new", is_flag=True, help="Close the round though nobody has adopted in it.")
@click.option(
    "--round",
    "number",
    type=click.IntRange(min=1),
    metavar="N",
    help="The round that the news is about. If that is closed already, nothing changes.",
)
@click.option(
    "--periods",
    type=click.IntRange(1, 10_000),
    metavar="N",
    help="With a deadline or a fit: how long the round has lasted. Default: as planned.",
)
@click.option(
    "--revised", is_flag=True, help="Go on with another network, thresholds or costs than before."
)
@payers.cost_option
@declared("exclude", "menu", "fee", "max_paid", "effort", "time_limit", "epsilon")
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
    number: int | None,
    periods: int | None,
    revised: bool,
    cost: str | None,
    exclude: tuple[str, ...],
    out: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Make offers in rounds, and learn from who adopts.

    Start with --budget and --rounds. Once adoption has stopped, or the round's periods have passed,
    run the command again with --adopted or --adopters: that closes the round and plans the next.
    If they name nobody new, it only shows the open round again.
    """
    from ..allocation import PlanRewards, group_column
    from ..control.campaign.record import write_campaign
    from ..io import output_format, write_plan
    from ..io.adopters import read_adopters
    from ..io.output import check_output
    from ..reporting.facts.campaigns import campaign_facts

    payers.check_outputs(inputs, options["menu"], state, out)
    if out is not None:
        check_output(out, [adopted])
        output_format(out, graphs=True)
    terms = payers.given(options, inputs.encoding)
    begun = os.path.exists(state)
    if not begun and (nobody_new or not {"budget", "rounds"} <= terms.keys()):
        raise InputError(
            f"there is no {state}; to start a campaign give --budget and --rounds"
            + ", without --nobody-new" * nobody_new
        )
    belief = payers.load(inputs, cost, exclude)
    if adopted is not None:
        start = belief.start.copy()
        said: list[str] = []
        start[read_adopters(adopted, belief, inputs.encoding, inputs.gaps, said)] = (
            belief.desired_index
        )
        for line in said:
            note(line)
        belief = belief.starting_from(start)
    current = _resumed(state, belief, terms, revised) if begun else _begun(belief, terms)
    if begun:
        _take_news(current, nobody_new, number, periods)
    if breach := current.breach():
        raise InputError(breach)
    for line in current.plan(progress=True):
        note(line)
    write_campaign(state, current)
    if out is not None:
        present = (each for each in current.open_offers.items() if each[0] < belief.size)
        offers = {belief.labels[i]: offer.reward for i, offer in present}
        rewards = PlanRewards(offers, by_payee=group_column(belief, offers))
        write_plan(out, rewards, network=belief.network)
    facts = campaign_facts(current)
    show(facts, as_json)
    if out is None and not as_json and (listed := list(facts.data["offers"].items())):
        click.echo()
        print_rows({f"Offer {label}": rounded_up(reward) for label, reward in listed[:_SHOWN]})
        if len(listed) > _SHOWN:
            click.echo(f"and {len(listed) - _SHOWN:,} more; --out writes them all")


def _begun(belief: Population, terms: dict[str, Any]) -> Campaign:
    from ..control.campaign.rounds import Campaign

    begun = Campaign(belief, terms)
    note("started a new campaign")
    return begun


def _resumed(state: str, belief: Population, terms: dict[str, Any], revised: bool) -> Campaign:
    from ..control.campaign.record import read_campaign

    notes: list[str] = []
    resumed = read_campaign(state, belief, terms, revised, notes)
    for line in notes:
        note(line)
    return resumed


def _take_news(
    campaign: Campaign, nobody_new: bool, number: int | None, periods: int | None
) -> None:
    """Close the open round, if the belief's start has new adopters or there are said to be none."""
    belief = campaign.belief
    now = campaign.rounds_made
    closed = campaign.closed_rounds
    new = belief.adopted & ~campaign.adopted
    if nobody_new and new.any():
        raise InputError(f"--nobody-new is given, but {belief.labels[int(new.argmax())]!r} is new")
    if number is not None and (number > now or (number < now and new.any())):
        raise InputError(f"the news is about round {number}, but the campaign is in round {now}")
    if periods is not None and campaign.deadline is None:
        raise InputError("--periods needs a deadline or a fit; otherwise time does not count")
    stays_open = None
    if not (new.any() or nobody_new):
        stays_open = "no new adopter is named, so the round stays open; --nobody-new closes it"
    elif nobody_new and number is not None and number < now:
        stays_open = f"round {number} is closed already, so round {now} stays open"
    elif nobody_new and number is None and closed and closed[-1].in_vain:
        stays_open = (
            f"--nobody-new has closed round {now - 1} already, so round {now} stays open; "
            f"to close that as well, add --round {now}"
        )
    if stays_open and campaign.open_offers:
        note(stays_open)
    elif new.any() or campaign.open_offers:
        periods = periods or campaign.open_periods
        if (recorded := campaign.periods_on_record) > (periods or 0):
            raise InputError(
                f"the agents table has adopters from {recorded:,} periods after the round began, "
                f"but the round is taken to have lasted {periods or 0:,}",
                Remedy("if it lasted that long", periods=recorded),
            )
        _say_if_surprised(campaign, int((campaign.adopted | new).sum()), periods)
        campaign.observe(campaign.adopted | new, periods)


def _say_if_surprised(campaign: Campaign, adopters: int, periods: int | None) -> None:
    """Warn if far fewer have adopted than the open round should have won."""
    if not campaign.open_offers:
        return
    forecast = campaign.forecast(periods=periods)
    belief = campaign.belief
    learns = belief.spread or belief.shared_uncertainty or belief.group_uncertainty
    if forecast.chance_of(adopters + 1) >= 0.99:
        note(
            f"{adopters:,} have adopted where {forecast.expected_adopters:,.0f} were expected, "
            "fewer than chance explains: the round was closed early, or the thresholds are too "
            "hopeful" + "; with --shared-uncertainty the campaign learns from that" * (not learns)
        )
