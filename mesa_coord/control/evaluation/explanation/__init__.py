"""Why a plan works: who adopts when, after which payment, and what each payment is good for.

A plan is replayed in three ways.

- *All offers at once,* with everyone answering together, round after round. The round in which
  an agent adopts is its **wave**. Those who adopt without any payment are wave 0.
- *One payment after another,* in the plan's order, each with its whole cascade. Those who adopt
  between one payment and the next are **set off** by it, the payee included.
- *All offers but one,* for each payee in turn. Those who then hold out are **lost without** it.

The last would take a cascade per payee. `cascades` shares that work by halving: it offers one
half of the payments, solves the other likewise, takes the offers back, and swaps the halves.
Outside the theory, against a deadline and in a model of spread, `replays` makes a run for each
question instead. With a deadline or such a model, a wave is a period.

With uncertain thresholds the counts are means over drawn worlds. An agent then belongs to the
payment that most often sets it off, and the waves are those of the world with the median outcome.
"""

from .tables import Explanation, explain_plan

__all__ = ["Explanation", "explain_plan"]
