"""Other files of the kinds in test_io_faults.py, for the kinds that no other test varies."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import mesa_coord as mc
from mesa_coord._util.errors import worded

PUPILS = range(101, 141)


def nominees(prefix, slots, seed=0):
    """For each slot, a classmate whom each pupil names."""
    steps = np.random.default_rng(seed).permutation(39)[:slots] + 1
    return {f"{prefix}{k + 1}": np.roll(PUPILS, step) for k, step in enumerate(steps)}


def told(call):
    """The result, or None if the call is refused; and the error's words."""
    try:
        return call(), ""
    except mc.InputError as error:
        return None, worded(error)


def test_ratings_beside_nominees_are_not_the_relation_that_is_advised():
    ratings = {f"trust{k}": np.random.default_rng(k).integers(1, 8, 40) for k in (1, 2)}
    survey = pd.DataFrame({"id": PUPILS} | nominees("adviser", 2) | ratings)
    reading, error = told(lambda: mc.io.read_network(survey, reverse=True))
    assert "--relation trust" not in error
    assert reading is None or reading.network.edge_count == 80


def test_three_waves_of_twelve_slots_are_not_joined_in_silence():
    waves = [nominees(f"peer{wave}", 12, wave) for wave in (1, 2, 3)]
    survey = pd.DataFrame({"id": PUPILS} | waves[0] | waves[1] | waves[2])
    reading, error = told(lambda: mc.io.read_network(survey, reverse=True, layout="adjacency-list"))
    assert "wave" in (error or " ".join(reading.notes))


def test_a_panels_outcome_is_not_advised_as_its_wave():
    survey = pd.DataFrame({"id": PUPILS} | nominees("friend", 2))
    rows = [(i, t, t + 1, int(t == i % 5)) for i in PUPILS for t in range(min(i % 5, 3) + 1)]
    panel = pd.DataFrame(rows, columns=["agent", "begin", "end", "event"])
    _, error = told(lambda: mc.io.read_network(survey, panel, reverse=True).adoptions("event"))
    assert "--wave" in error
    assert "--wave event" not in error


def test_a_category_that_is_the_outcome_is_pointed_out():
    survey = pd.DataFrame({"id": PUPILS} | nominees("friend", 3))
    when = pd.Series([2019, 2020, None, 2021, None] * 8)
    status = np.where(when.notna(), "customer", "prospect")
    table = pd.DataFrame({"agent": PUPILS, "adopted": when, "status": status})
    reading = mc.io.read_network(survey, table, reverse=True)
    fit, error = told(lambda: mc.fit_thresholds(reading, covariates=["status"]))
    assert "status" in (error or " ".join(fit.notes))
    with pytest.raises(mc.InputError, match="2201"):
        mc.fit_thresholds(reading, until=2201)


def test_blank_weights_in_another_separator_can_be_declared_missing(tmp_path):
    (tmp_path / "ties.csv").write_text("source;target;hours\n1;2;1,5\n2;3;\n3;4;2\n4;1; \n")
    reading = mc.io.read_network(tmp_path / "ties.csv", weight="hours", missing="empty")
    assert reading.network.edge_count == 2


def test_an_encoding_is_for_the_text_file_and_not_for_spss(tmp_path):
    (tmp_path / "ties.csv").write_bytes("source,target\nŁucja,Jan\nJan,Ola\n".encode("cp1250"))
    people = pd.DataFrame({"agent": ["Łucja", "Jan", "Ola"], "threshold": 0.2})
    pyreadstat.write_sav(people, str(tmp_path / "people.sav"))
    reading = mc.io.read_network(tmp_path / "ties.csv", tmp_path / "people.sav", encoding="cp1250")
    assert sorted(reading.network.labels) == ["Jan", "Ola", "Łucja"]


def test_a_word_that_is_like_a_short_setting_is_no_slip_for_it():
    ties = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})

    def read(column):
        agents = pd.DataFrame({"agent": list("abc"), column: [1, 2, 3]})
        return mc.read_population(ties, agents, threshold=0.4, notes=notes)

    notes = []
    for column in ("cows", "cohort", "post", "rice", "seeded"):
        assert read(column).cost.tolist() == [1, 1, 1]
    assert not any("did you mean" in note for note in notes)
    for column in ("costs", "cots", "cosr", "prise", "pirce"):
        with pytest.raises(mc.InputError, match="did you mean"):
            read(column)


def test_a_column_that_is_named_after_a_setting_can_be_called_something_else():
    ties = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    agents = pd.DataFrame({"agent": list("abc"), "Maize price": [3, 2, 3]})
    with pytest.raises(mc.InputError, match="did you mean 'price'") as asked:
        mc.read_population(ties, agents, threshold=0.4)
    answer = asked.value.remedies[0].options
    assert mc.read_population(ties, agents, threshold=0.4, notes=[], **answer).price[0] == 1
