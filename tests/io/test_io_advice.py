"""Whatever a message suggests works when it is followed, and no suggestion goes untried."""

import ast
import re
from pathlib import Path

import pandas as pd
import pytest
from io_surveys import drawn, keywords, read, workbook

import mesa_coord as mc
from mesa_coord._util.errors import worded
from mesa_coord.io.adopters import read_adopters
from mesa_coord.io.gaps import Gaps

FILES = Path(__file__).parent / "surveys"
PATH = "from,to\na,b\nb,c\n"
ONE, TWO = (pd.DataFrame({"from": ["a"], "to": [to]}) for to in "bc")
LISTED = pd.DataFrame({"agent": ["a", "b", "z"], "threshold": 0.5})


def record(*cells):
    return "agent,adopted\n" + "".join(f"{chr(97 + i)},{cell}\n" for i, cell in enumerate(cells))


# The network, the agents table, the flags given at first, and the result of each piece of advice.
# Advice that leaves the value to the user has it in brackets. After "?" comes what is looked at.
CASES = [
    # Layouts and columns
    ("giver,taker\nann,bo\n", None, "", {"--columns giver,taker": "ann-bo"}),
    ("giver,taker\nann,bo\n", None, "", {"--layout edges --columns 1,2": "ann-bo giver-taker"}),
    (
        "a,b,0\na,c,1\nb,c,1\n",
        None,
        "",
        {"--layout pairs": "a-c b-c", "--layout edges": "a-b a-c b-c"},
    ),
    ("who,best,next\na,b,\nb,a,c\nc,b,\n", None, "", {"--columns who,best,next": "a-b b-c"}),
    (
        "id,q1,q2\n1,2,7\n2,8,4\n3,5,6\n",
        None,
        "",
        {"--columns id,q1,q2": "1-2 1-7 2-4 2-8 3-5 3-6"},
    ),
    ("100 1 2\n120 2 3\n140 3 1\n160 1 2\n", None, "", {"--columns 2,3": "1-2 1-3 2-3"}),
    ("a b is kin\nb c is kin\n", None, "", {"--columns 1,2": "a-b b-c"}),
    ("1,2,x\n2,3,x,y,z\n3,1,x\n", None, "", {"--columns 1,2": "1-2 1-3 2-3"}),
    ("name,age\nann,30\nbo,41\ncy,35\n", None, "", {"--columns name,age": "30-ann 35-cy 41-bo"}),
    ("% bip\n1 1\n2 1\n", None, "", {"--layout two-mode": "1-group 1 2-group 1"}),
    (
        "a,b\nb,c\nc\nd,a,b,c\ne,f\nb,a\n",
        None,
        "",
        {"--layout (adjacency-list)": "a-b a-d b-c b-d c-d e-f"},
    ),
    ("from,to,sure\na,b,0\nb,c,1\n", None, "", {"--layout pairs": "b-c a"}),
    (
        "%%MatrixMarket matrix coordinate pattern general\n2 1 1\n2 1\n",
        None,
        "",
        {"--layout two-mode": "2-group 1 1"},
    ),
    ("from,to\na,b\n#c,a\n", None, "", {"--agents ('agent\na\nb\n\"#c\"')": "#c-a a-b"}),
    ("a,b\na,c\na,d\nb,c\nb,d\nc,d\n", None, "", {"--columns (1,2)": "a-b a-c a-d b-c b-d c-d"}),
    # Directions, weights and encodings
    (FILES / "says_directed.txt", None, "", {"--directed": "1>2 1>4 2>3 3>4"}),
    ("id,friend1,friend2\n1,2,\n2,,\n", None, "--directed", {"--reverse": "2>1"}),
    (",a,b,c\na,0,2,0\nb,2,0,1\nc,0,1,0\n", None, "? degree", {"--weight weight": "2 3 1"}),
    ("a,b\nИван,a\n".encode("cp1251"), None, "", {"--encoding (cp1251)": "a-b a-Иван"}),
    ("a,b\nőa,a\n".encode("cp1250"), None, "", {"--encoding (cp1250)": "a-b a-őa"}),
    # Parts, relations and waves
    (workbook(x=ONE, y=TWO), None, "", {"--sheet x": "a-b"}),
    (workbook(x=ONE, y=LISTED[:2], z=LISTED), None, "", {"--sheet x,z": "a-b z"}),
    (FILES / "repeat.xlsx", None, "", {"--sheet friends": "h1-h2 h1-h3 h1-h4 h3-h4"}),
    ("_parent_index,friend\n1,b\n", None, "", {"--agents ('name,_index\na,1\nb,2')": "a-b"}),
    (FILES / "two-graphs.graphml", None, "", {"--relation 1": "1-2"}),
    ("from,to,type\na,b,kin\nb,c,work\n", None, "", {"--relation kin": "a-b c"}),
    ("from,to,wave\na,b,1\nb,c,2\n", None, "", {"--wave wave --relation 1": "a-b"}),
    ("id,t,friend1,friend2\na,1,b,\na,2,c,\n", None, "--wave t", {"--relation 1": "a-b"}),
    (FILES / "waves.csv", None, "", {"--columns id,friend11,friend12": "1-2 1-3 3-4"}),
    ("id,friend_w1,friend_w2\na,b,c\nb,c,\nc,,\n", None, "", {"--columns id,friend_w1": "a-b b-c"}),
    # Groups
    (
        FILES / "villages.csv",
        None,
        "",
        {
            "--within village": "N_1-N_2 N_1-N_3 N_2-N_3 S_1-S_3 S_2-S_3",
            "--wave village": "1-2 1-3 2-3",
        },
    ),
    ("school,from,to\nx,1,2\ny,1,3\n", None, "", {"--within school": "x_1-x_2 y_1-y_3"}),
    (
        "from,to,dorf\n1,2,x\n2,3,x\n1,3,x\n1,3,y\n2,3,y\n1,2,y\n",
        None,
        "",
        {"--within dorf": "x_1-x_2 x_1-x_3 x_2-x_3 y_1-y_2 y_1-y_3 y_2-y_3"},
    ),
    (
        "school,class,id,friend1,friend2\nx,a,1,2,\nx,a,2,,\nx,b,1,2,\n",
        None,
        "--within school",
        {"--within school,class": "x_a_1-x_a_2 x_b_1-x_b_2"},
    ),
    ("1 1 2\n1 2 3\n1 1 3\n2 1 3\n2 3 2\n2 1 2\n", None, "--columns 2,3", {}),  # it needs a header
    # Codes among ties and attributes
    (FILES / "na_edges.csv", None, "", {"--missing ties=NA": "ann-bo ann-cy di"}),
    ("from,to\n1,2\n2,3\n3,99\n", None, "", {"--missing ties=99": "1-2 2-3"}),
    (
        FILES / "siena.dat",
        None,
        "--layout matrix",
        {"--missing ties=9,ties=10": "1>2 2>1 3>2 3>4 5>4 6"},
    ),
    (",a,b,c\na,0,1,0\nb,1,0,-9\nc,0,0,0\n", None, "", {"--missing ties=-9": "a-b c"}),
    (
        "ego,alter,tie\na,b,1\na,c,0\nb,c,DK\nb,a,1\nc,a,0\n",
        None,
        "",
        {"--missing ties=DK": "a-b c"},
    ),
    (PATH, "agent,cost\na,2\nb,-9\nc,3\n", "? cost", {"--missing cost=-9": "2 1 3"}),
    (PATH, "agent,cost\na,2\nb,999\nc,3\n", "? cost", {"--missing cost=999": "2 1 3"}),
    (PATH, "agent,needed\na,2\nb,\nc,3\n", "? needed", {"--needed (1)": "2 1 3"}),
    # Adoption: each agent's last possible period
    (
        PATH,
        record(1, 2, 99),
        "? adopted",
        {"--never 99": "1 2 3", "--missing adopted=99": "1 2 3?", "--real adopted=99": "1 2 99"},
    ),
    (PATH, record(1, 2, 3, 9), "? adopted", {"--never 9": "1 2 3 4"}),
    (
        PATH,
        record(1, 2, "later"),
        "? adopted",
        {"--never later": "1 2 3", "--missing adopted=later": "1 2 3?"},
    ),
    (
        PATH,
        record(1, 2, *[3] * 10),
        "? adopted",
        {"--never 3": "1 2" + " 3" * 10, "--real adopted=3": "1 2" + " 3" * 10},
    ),
    (PATH, record(1, 2, ".a"), "? adopted", {"--never (.a)": "1 2 3"}),
    (PATH, record(1, 2, "#N/A"), "? adopted", {"--missing 'adopted=#N/A'": "1 2 3?"}),
    (PATH, record(1, 2, 0), "? adopted", {"--never 0": "1 2 3", "--real adopted=0": "1 2 0"}),
    (
        PATH,
        record("yes", "no", ""),
        "? adopted",
        {"--never empty": "1 2 2", "--missing adopted=empty": "1 2 2?"},
    ),
    (PATH, record(1, 2), "? adopted", {"--missing unlisted": "1 2 3?"}),
    (PATH, record(44910, 44912, 44915, ""), "? adopted", {"--period (5)": "1 1 2 3"}),
    (
        PATH,
        "agent,visit,adopted\na,1,0\na,2,1\nb,1,1\nc,2,0\n",
        "? adopted",
        {"--wave visit": "2 1 3"},
    ),
    (PATH, record(1, 0, 9), "? news", {"--never 9": "0", "--missing adopted=9": "0"}),
    (PATH, record(1, 0, 2), "? news", {"--never 0": "0 2", "--real adopted=0": "0 1 2"}),
]


def outcome(network, agents, flags, folder):
    """The result, or None if it is refused; and all that was said."""
    flags, _, asked = flags.partition("? ")
    options = keywords(flags)
    timing = {name: options.pop(name) for name in ("period", "until") if name in options}
    game = {"needed": float(options.pop("needed"))} if "needed" in options else {"threshold": 0.5}
    agents = options.pop("agents", agents)
    try:
        reading = read(network, None if asked == "news" else agents, **options)
        said = reading.notes
        if asked == "adopted":
            found = reading.adoptions(asked, **timing)
            said = said + found.notes
            result = [
                f"{t}{'?' * bool(u)}" for t, u in zip(found.latest, found.unknown, strict=True)
            ]
        elif asked == "news":
            (path := folder / "news.csv").write_text(agents)
            gaps = Gaps.of(options.get("missing"), options.get("never"), options.get("real"))
            result = read_adopters(str(path), reading.population(**game), None, gaps, said)
        elif asked:
            population = reading.population(**game)
            owner = {"degree": population.network, "needed": population.game}.get(asked, population)
            result = [f"{value:g}" for value in getattr(owner, asked)]
        else:
            result = [drawn(reading)]
    except mc.InputError as error:
        return None, worded(error)
    return " ".join(map(str, result)), "\n".join(said)


@pytest.mark.parametrize(("network", "agents", "flags", "advice"), CASES, ids=range(len(CASES)))
def test_advice_works_when_it_is_followed(network, agents, flags, advice, tmp_path):
    said = outcome(network, agents, flags, tmp_path)[1]
    given, mark, asked = flags.partition("? ")
    for words, expected in advice.items():
        assert words.partition(" (")[0] in said
        followed = f"{given} {re.sub('[()]', '', words)} {mark}{asked}"
        result, said_then = outcome(network, agents, followed, tmp_path)
        assert result == expected, said_then


def test_words_for_yes_and_no_that_are_not_known_get_no_advice_to_drop_them(tmp_path):
    said = outcome(PATH, record("Ja", "Nein", "Ja"), "? adopted", tmp_path)[1]
    assert "write yes, no" in said
    assert "--never" not in said


def messages_of(path):
    """The fixed parts of each text in a file, with {} for what is filled in."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    inner = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            inner.update(map(id, node.values))
            yield "".join(
                part.value if isinstance(part, ast.Constant) else "{}" for part in node.values
            )
        elif (
            isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in inner
        ):
            yield node.value


def test_no_message_spells_an_option_itself():
    texts = [
        text for path in Path(mc.io.__file__).parent.rglob("*.py") for text in messages_of(path)
    ]
    assert len(texts) > 500
    assert [text for text in texts if re.search(r"--[a-z]{3}", text)] == []
