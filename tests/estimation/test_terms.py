"""Covariates and offers, as people write them."""

import numpy as np
import pandas as pd
import pytest

from mesa_coord import InputError, Network
from mesa_coord.estimation.regressors import choose_terms, largest_offer, offers, table_values
from mesa_coord.estimation.table import AgentColumns
from mesa_coord.io import read_network


def table(**columns):
    frame = pd.DataFrame(columns)
    return AgentColumns(Network(range(len(frame)), [0], [1]), frame)


def terms(categories=(), **columns):
    chosen = choose_terms(found := table(**columns), list(columns), categories)
    return dict(zip([term.name for term in chosen], table_values(found, chosen).T, strict=True))


def test_numbers_are_scaled_and_their_gaps_are_marked():
    found = terms(age=["20", "40", "", "NA"])
    assert found["age"].tolist() == [-1, 1, 0, 0]
    assert found["age missing"].tolist() == [-0.5, -0.5, 0.5, 0.5]


def test_categories_are_compared_with_the_commonest():
    found = terms(["code"], job=list("abbbcc"), code=[1, 1.0, 2, 1, 2, 1])
    assert list(found) == ["job: a against b", "job: c against b", "code: 2 against 1"]


def test_covariates_may_share_their_gaps():
    found = terms(a=[1, 2, 4, 3, None], b=[5, 1, 2, 9, None])
    assert list(found) == ["a", "b", "a missing"]


def test_another_table_is_read_on_the_scale_of_the_first():
    first = table(age=[20, 40, 20, 40], job=list("aaab"), paid=[0, 0, 4, 4])
    chosen = choose_terms(first, ["age", "job"], (), "paid")
    other = table(Age=[50, None], job=["b", "z"])
    assert table_values(other, chosen) == pytest.approx(np.array([[2, 0.75, 0], [0, -0.25, 0]]))
    assert "has not seen 'z' in column 'job'" in other.notes[0]
    with pytest.raises(
        InputError, match="needs the covariate 'age', but the agents table has 'job'"
    ):
        table_values(table(job=["a", "b"]), chosen)
    with pytest.raises(InputError, match="the fit takes that column as numbers"):
        table_values(table(age=["old", "young"], job=["a", "b"]), chosen)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"a": [1, 2, 4, 3], "b": [5, 1, 2, 2], "c": [6, 3, 6, 5]}, "'c' follows from 'a' and 'b'"),
        ({"a": list("xyxy"), "b": [0, 1, 0, 1]}, "collinear"),
        ({"a": [1, 1, 1]}, "the same for all"),
        ({"a": [None, ""]}, "is empty"),
        ({"a": ["1", "2", "3O"]}, "agent 2 is '3O', but most are numbers"),
        ({"a": ["1,500", "2"]}, "thousands or a decimal"),
        ({"a": [f"name{i}" for i in range(60)]}, "60 categories"),
    ],
)
def test_bad_covariates_are_named(columns, message):
    with pytest.raises(InputError, match=message):
        terms(**columns)


@pytest.mark.parametrize(
    ("paid", "message"),
    [([5, 5], "the same offer"), ([0, -1], "cannot be negative"), ([0, "kit"], "is a number")],
)
def test_bad_offers_are_named(paid, message):
    with pytest.raises(InputError, match=message):
        choose_terms(table(paid=paid), [], (), "paid")


@pytest.mark.parametrize("paid", [["Yes", "no", ""], [1, 0, None], [True, False, False]], ids=str)
def test_an_offer_of_yes_or_no_is_a_kit(paid):
    assert offers(table(paid=paid), "paid").tolist() == [1, 0, 0]
    assert largest_offer(table(paid=paid), "paid") == 0
    assert largest_offer(table(paid=[1, 0, 2]), "paid") == 2


@pytest.mark.parametrize("from_file", [False, True])
def test_a_number_that_was_usual_in_the_fit_is_no_code_in_a_smaller_table(from_file):
    def small(largest):
        frame = pd.DataFrame({"agent": range(30), "age": [*range(20, 49), largest]})
        edges = pd.DataFrame({"source": range(29), "target": range(1, 30)})
        return AgentColumns(read_network(edges, frame), None) if from_file else table(**frame)

    chosen = choose_terms(table(age=range(18, 102)), ["age"], ())
    assert table_values(small(99), chosen)[-1] == pytest.approx((99 - 59.5) / chosen[0].scale)
    with pytest.raises(InputError, match="999"):
        table_values(small(999), chosen)
