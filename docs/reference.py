"""Writes api.md and commands.md from the docstrings and the declarations of the options.

Run it with `make reference`. A test fails if either page is out of date.
"""

import importlib
import inspect
import re
from collections import defaultdict
from pathlib import Path

import click

from mesa_coord.cli import main

MODULES = [
    "mesa_coord",
    "mesa_coord.analysis",
    "mesa_coord.io",
    "mesa_coord.models",
    "mesa_coord.models.counterexamples",
    "mesa_coord.models.experiments",
    "mesa_coord.models.study",
    "mesa_coord.visualization",
    "mesa_coord.visualization.components",
    "mesa_coord.visualization.pages",
]

ADDED = """added added_q05 added_q95 cost_per_added added_value added_value_q05 added_value_q95
    cost_per_added_value payout payout_q05 payout_q95"""
OUTCOMES = "expected_adopters adopters_q05 adopters_q95 expected_value by_period by_group"

MEMBERS = {
    "AdoptionModel": """population save to_json verdict peer_effect periods largest_offer backtest
        backtest_summary experiment""",
    "Agency": "coordination due finished pay step reconsider answer_rival wind_up",
    "CampaignAgency": "spent offers to_frame",
    "Candidate": "agent cost payments gain",
    "CoordinationModel": """step run_to_equilibrium pay population coordination space agent
        decision_makers active_agent state choice_numbers rewards counts adopters unsatisfied
        unsatisfied_agents equilibrated outcome activations spending log datacollector""",
    "Counterexample": "agent switcher before after tendency_before tendency_after",
    "DecisionMaker": """label index choice strategy reward utility tendency satisfied memory step
        remove""",
    "Endurance": "rounds lasts lasts_unpaid to_frame",
    "Explanation": "payees payments agents set_off_by columns draws exact plot",
    "Forecast": f"""deadline standard_error uncertainty adopters chances chance_of plot {OUTCOMES}
        {ADDED}""",
    "InputError": "cause remedies cell",
    "Network": """from_graph from_matrix labels directed weighted degree edge_count positions notes
        index to_graph""",
    "Picture": "save figure",
    "Plan": f"""rewards costs total_reward total_cost uniform_reward agents initial_adopters
        adopters unreachable guaranteed guarantee forecast baselines terms method seed start settled
        proven_optimal lower_bound gap interrupted notes to_frame curve plot {OUTCOMES} {ADDED}""",
    "PlanAgency": "plan spent at_once",
    "Population": """from_graph from_matrix from_space replace tendency plot network size labels
        choices desired compiled start uncertainty price cost payable take_up value groups
        group_index uncertain""",
    "Reading": """network layout summary notes preview columns texts numbers values adoptions
        population nomination likely_adopted likely_codes has_row""",
    "Run": """outcome equilibrated activations switches counts adopters period mean_counts state
        memory log to_frame plot""",
    "SequenceS": "length",
    "StateSpace": "states equilibria closed_sets settles settles_from",
    "Strategy": "choose priced draws remembers without_noise",
    "TargetedAgency": "plan spent prepare",
    "ThresholdFit": """model save population backtest peer_effect identified verdict p_value
        p_value_within_groups threshold_mean threshold_sd offer_effect offer_interval estimates
        held_out_log_likelihood held_out_log_likelihood_without_network by_period by_exposure notes
        experiment summary plot""",
    "UniformAgency": "plan spent prepare",
    "Verdict": "question holds coordinating reason counterexample notes counts of to_frame",
    "Verification": f"""agrees claim violations agents initial_adopters adopters equilibrated
        total_reward total_cost noisy_adopters endurance forecast notes to_frame plot {OUTCOMES}""",
}
"""The members that keep working in later releases. A class has others, which may change."""

RESULTS = {
    *("AdoptionModel", "AgentView", "Candidate", "Counterexample", "Endurance", "Explanation"),
    *("Forecast", "InputError", "Picture", "Plan", "Reading", "Run", "StateSpace"),
    *("ThresholdFit", "Verdict", "Verification"),
}
"""The classes that users get, and do not build."""

WRITTEN = "<!-- Written by reference.py; change the source and run `make reference`. -->\n"

API = """# API reference

The names on this page keep working in later releases, with the parameters and members that it
lists, and with those that the other pages show. Everything else may change. `help(name)` explains
each parameter and member. Bad input raises `InputError`, a `ValueError` of one line.
"""

COMMANDS = """# Commands

NETWORK is a [file](formats.md), or one of `karate`, `les-miserables` and `florentine`. An option
has the same name as its keyword in Python. Each is listed once, under the first command that has
it. [Output](output.md) describes the exit codes and the keys of `--json`.
"""


def row(*cells):
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |\n"


def first_sentence(text):
    paragraph = " ".join(inspect.cleandoc(text).split("\n\n")[0].split())
    return re.split(r"(?<=\.) (?=[A-Z])", paragraph)[0]


def parameters(thing):
    """As in a call, but without defaults, which `help` shows."""
    signature = inspect.signature(thing)
    bare = [p.replace(annotation=p.empty, default=p.empty) for p in signature.parameters.values()]
    return str(inspect.Signature([p for p in bare if p.name != "self"]))


def has_member(kind, name):
    """Whether a class has it, or declares or documents it for its instances."""
    declared = (name in getattr(base, "__annotations__", ()) for base in kind.__mro__)
    sources = (inspect.getsource(base) for base in kind.__mro__ if "mesa_coord" in base.__module__)
    assigned = (re.search(rf"self\.{name}\b", source) for source in sources)
    return hasattr(kind, name) or any(declared) or any(assigned)


def entry(name, thing):
    if not callable(thing):
        return f"- `{name}`: " + ", ".join(f"`{item}`" for item in thing) + ".\n"
    thing = getattr(thing, "f", thing)  # the function of a Solara component
    call = "" if name in RESULTS else parameters(thing)
    text = first_sentence(thing.__doc__)
    members = MEMBERS.get(name, "").split()
    for member in members:
        if not has_member(thing, member):
            raise AttributeError(f"{name} has no member {member!r}")
    if members:
        text += " Members: " + ", ".join(f"`{member}`" for member in members) + "."
    return f"- `{name}{call}`: {text}\n"


def api():
    page, listed = WRITTEN + API, set()
    for path in MODULES:
        module = importlib.import_module(path)
        page += f"\n## `{path}`\n\n"
        again = [name for name in module.__all__ if name in listed]
        for name in sorted(set(module.__all__) - listed, key=str.lower):
            page += entry(name, getattr(module, name))
        if again:
            page += "\nIt also has " + ", ".join(f"`{name}`" for name in again) + ".\n"
        listed.update(module.__all__)
    return page


def options_of(command):
    """Each option as it is typed, with its help."""
    options = {}
    for option in command.params:
        if isinstance(option, click.Option) and not option.hidden:
            choices = getattr(option.type, "choices", ())
            value = "" if option.is_flag else option.metavar or "|".join(choices)
            options[option.opts[0]] = f"{option.opts[0]} {value}".strip(), option.help or ""
    return options


def table(options):
    rows = (row(f"`{typed}`", text) for typed, text in options)
    return "\n" + row("Option", "Meaning") + "|---|---|\n" + "".join(rows)


def commands():
    by_name = {name: main.get_command(None, name) for name in main.list_commands(None)}
    options = {name: options_of(command) for name, command in by_name.items()}
    takers = defaultdict(list)
    for name, own in options.items():
        for option in own.values():
            takers[option].append(name)

    # What `check` shares with `app` describes a population, and `fit` takes the part on files.
    shared = [option for option, names in takers.items() if {"check", "app"} <= set(names)]
    page = WRITTEN + COMMANDS
    page += "\n## Reading files\n\nAll commands but `reproduce` take these.\n"
    page += table(option for option in shared if "fit" in takers[option])
    page += "\n## Describing a population\n\nAll commands but `fit` and `reproduce` take these.\n"
    page += table(option for option in shared if "fit" not in takers[option])
    for name, command in by_name.items():
        own = [option for option in options[name].values() if option not in shared]
        page += f"\n## `{name}`\n\n{first_sentence(command.help)}\n"
        if new := [option for option in own if takers[option][0] == name]:
            page += table(new)
        if again := [typed.split()[0] for typed, text in own if takers[typed, text][0] != name]:
            page += "\nIt also takes " + ", ".join(f"`{flag}`" for flag in again) + ".\n"
    return page


PAGES = {"api.md": api, "commands.md": commands}

if __name__ == "__main__":
    for name, text in PAGES.items():
        Path(__file__).with_name(name).write_text(text(), encoding="utf-8")
