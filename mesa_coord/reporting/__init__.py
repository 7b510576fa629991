"""Results for people to read: the report, and the pictures and tables that it is made of.

Everything shown is a *part*: a piece of HTML that carries its data as JSON. `parts.js` brings
each part to life with Plotly. The report, the app and a notebook all show the same parts with that
one script, and differ only in how they deliver it.

- `facts`: what there is to say about each kind of result, for people and as JSON
- `assessment`: the further facts that take a plan's population, such as its baselines
- `lead`: the answer's first lines; `cautions`: what stands beside them; `payees`: who gets what
- `words`: the phrases in which facts are told; `forecasts`: their dates
- `page`: parts, and the page around them
- `charts`: each chart described once, for Plotly here and for Matplotlib in `visualization`
- `network`, `interactive`, `tables`: the kinds of part; `layout` and `communities` serve the first
- `answer`: an assessment as sections of parts
- `report`: those sections as one file; `commands`: the command that repeats its plan
- `notebook`: what each kind of result shows in a notebook
"""
