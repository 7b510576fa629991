"""Results for people to read: the report, and the pictures and tables that it is made of.

Everything shown is a *part*: a piece of HTML that carries its data as JSON. `parts.js` brings
each part to life with Plotly. The report, the app and a notebook all show the same parts with that
one script, and differ only in how they deliver it.

- `facts`: what there is to say about each kind of result, for people and as JSON
- `page`: parts, and the page around them
- `network`, `charts`, `tables`: the three kinds of part; `layout` and `communities` serve the first
- `answer`: a plan with its explanation and baselines, as sections; `words`: its sentences
- `report`: those sections as one file
- `notebook`: what each kind of result shows in a notebook
"""
