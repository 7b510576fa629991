"""An error or a note holds its options as data, and each front end spells them in its own way."""

import pickle

from mesa_coord._util.errors import Cell, InputError, Message, Remedy, worded

REMEDIES = Remedy("if that means never", never="not yet"), Remedy(wave="round", reverse=True)
ERROR = InputError("99 is odd", *REMEDIES, cell=Cell("a.csv", 7, "adopted", "99"))


def test_each_front_end_names_its_own_option():
    assert worded(ERROR) == (
        "a.csv, row 7: 99 is odd; give --never 'not yet' if that means never, "
        "or --wave round --reverse"
    )
    assert "give never='not yet' if that means never, or wave='round' and reverse=True" in str(
        ERROR
    )
    assert "give <never> if that" in worded(ERROR, lambda name, value: f"<{name}>")


def test_only_the_options_that_a_cause_is_about_are_respelt():
    error = InputError("`take_up` is odd for agent '`seeds`'", about="take_up")
    assert worded(error) == "--take-up is odd for agent '`seeds`'"


def test_an_error_keeps_its_parts_when_it_is_wrapped_or_sent_to_another_process():
    for error in InputError(ERROR, cell=Cell("other.csv")), pickle.loads(pickle.dumps(ERROR)):
        assert (str(error), worded(error), error.cell) == (str(ERROR), worded(ERROR), ERROR.cell)


def test_a_stored_note_is_plain_text():
    note = pickle.loads(pickle.dumps(Message("ignored a column", Remedy(weight="w"))))
    assert (type(note), note) == (str, "ignored a column; give --weight w")


def test_following_a_remedy_adds_codes_and_replaces_other_values():
    remedy = Remedy(missing="age=99", layout="edges")
    given = {"missing": [98, -9], "layout": "pairs", "reverse": True}
    assert remedy.applied_to(given) == given | {"missing": "98,-9,age=99", "layout": "edges"}
