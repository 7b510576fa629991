"""The facts of a simulation, and of a check whether it must settle."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..._util.display import share
from . import Facts, fields

if TYPE_CHECKING:
    from ...analysis import Verdict
    from ...engine.run import Run
    from ...population import Population

ANSWERS = {True: "yes", False: "no", None: "unknown"}

_AGENTS = {True: "Agents that are", False: "Agents that are not", None: "Agents undecided"}
_MEANINGS = {
    True: "It almost surely settles under random activation.",
    False: "It may settle all the same, but nothing guarantees that.",
    None: "More effort may decide it.",
}
_ENDINGS = {
    "equilibrium": "an equilibrium",
    "cycle": "a cycle that never ends",
    "limit": "no equilibrium within the limit on activations",
    "end of sequence": "stopped at the end of the sequence",
    "condition": "stopped, since the condition was met",
    "consensus": "stopped, since all agents have made the same choice",
    "deadline": "stopped at the deadline",
}


def run_facts(run: Run, population: Population | None = None, in_rounds: bool = False) -> Facts:
    """How a run ended. Without the population, which names the desired choice, all are counted."""
    from ...engine.noise import is_noisy

    facts = Facts()
    agents = sum(run.counts.values())
    ending = _ENDINGS[run.outcome]
    if population and is_noisy(population) and run.outcome == "limit":
        ending = "stopped at the limit on activations, as noise allows no equilibrium"
    elif run.period:
        length, unit = (
            (run.period // agents, "rounds") if in_rounds else (run.period, "activations")
        )
        ending += f", of {length:,} {unit}"
    facts.add("Outcome", ending, agents=agents, **fields(run, "outcome equilibrated period"))
    means = run.mean_counts or {}
    if population:
        start = int((population.start == population.desired_index).sum())
        facts.add("Adopters at the start", share(start, agents), initial_adopters=start)
        facts.add("Adopters at the end", share(run.adopters, agents), adopters=run.adopters)
        mean = means.get(population.desired)
        text = None if mean is None else f"{mean:,.1f} ({mean / agents:.1%})"
        facts.add("Adopters on average", text, mean_adopters=mean)
        if run.equilibrated and not start and not run.switches:
            facts.notes.append(
                "nobody adopts at the start, so nothing moves; name some with --adopters"
            )
    else:
        facts.rows |= {f"Agents on {choice}": count for choice, count in run.counts.items()}
        facts.rows |= {f"On {choice}, on average": mean for choice, mean in means.items()}
    rounds = run.activations // agents if in_rounds else None
    facts.add("Rounds", rounds, rounds=rounds)
    facts.add("Activations", run.activations, activations=run.activations)
    facts.add("Switches", run.switches, switches=run.switches)
    return facts


def verdict_facts(verdict: Verdict) -> Facts:
    """The answer to a check, and what it rests on."""
    from ...analysis.verdict import NOISE_CAVEAT

    facts = Facts(notes=list(verdict.notes))
    holds = verdict.holds
    counts = verdict.counts
    agents = sum(counts.values())
    example = verdict.counterexample
    facts.add(verdict.question.capitalize(), ANSWERS[holds], **{verdict.question: holds})
    facts.rows |= {_AGENTS[answer]: share(n, agents) for answer, n in counts.items() if n}
    facts.add(agents=agents, answers={ANSWERS[answer]: n for answer, n in counts.items()})
    facts.add("Because", verdict.reason, reason=verdict.reason)
    states = fields(example, "agent switcher tendency_before tendency_after before after")
    facts.add("Counterexample", example, counterexample=example and states | {"text": str(example)})
    facts.add("Meaning", _MEANINGS[holds] if verdict.question == "coordinating" else None)
    facts.add("Noise", NOISE_CAVEAT if verdict.noisy else None, noisy=verdict.noisy)
    return facts
