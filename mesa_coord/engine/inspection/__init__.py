"""Finding out, without running it, what a rule of one's own may read and do.

An answer may be reused only if it depends on nothing but what the rule read through `agent`. And a
rule may be asked between activations only if that changes nothing. Both are shown from its code.
In any doubt the rule is just called at each activation, as in plain Mesa.

- `bytecode` sums up one function: what it names, writes to and returns.
- `search` follows those names to every object and function that the rule can get at.
- `libraries` lists the code of others that is known not to draw, and opens their objects.
- `reach` judges what has been found.
- `watch` notices when any of it is changed, so that the rule is looked at anew.
- `conduct` draws the conclusions for a population.
"""
