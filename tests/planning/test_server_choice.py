"""The choice between the server and gql's copy, with made-up times."""

import pytest

from gql.sources.server_choice import History, LocalCost, shape_of_text

CACHED, UNREAD = LocalCost(0.006, 0.0, 10**7), LocalCost(0.006, 8.0, 10**7)


def answers(cost, server, local, planned_rows=100, runs=100):
    """Who answers each run of a statement, and the seconds that it all takes."""
    history, who, total = History(), [], 0.0
    for _ in range(runs):
        if history.planning_limit(cost):
            history.note_plan(planned_rows)
        if limit := history.quick_limit(cost.look) or history.limit(cost):
            history.note_try(min(server, limit), server < limit, cost.look)
            total += min(server, limit)
        who.append("server" if limit and server < limit else "gql")
        if who[-1] == "gql":
            history.note_local_run(own := local[min(who.count("gql"), len(local)) - 1])
            total += own + cost.look + cost.read
    return who, total


@pytest.mark.parametrize("cost", [CACHED, UNREAD])
def test_a_quick_server_always_answers(cost):
    assert set(answers(cost, 0.003, [0.3, 0.001])[0]) == {"server"}


def test_the_copy_takes_over_once_it_proves_quicker():
    who, total = answers(CACHED, 0.1, [0.3, 0.004])
    assert who[0] == "server" and who.count("server") < 15 and total < 3


def test_a_copy_that_stays_slower_is_tried_only_twice():
    assert answers(CACHED, 0.05, [0.5, 0.4])[0].count("gql") == 2


def test_a_costly_plan_is_never_tried_beside_a_copy():
    assert answers(CACHED, 1000, [0.03], planned_rows=1e9)[1] == pytest.approx(100 * 0.036)


def test_a_plan_that_misleads_is_trusted_once():
    total = answers(UNREAD, 1000, [0.0], planned_rows=1e7)[1]
    assert total == pytest.approx(100 * 8.006 + 8 + 99 * 0.8)


def test_only_constants_are_left_out_of_a_statements_shape():
    shape = shape_of_text("MATCH (a {id: 17, s: 'x'})-[*1..2]->(b2) RETURN b2")
    assert shape == shape_of_text("MATCH (a {id: 5, s: 'it\\'s'})-[*1..2]->(b2) RETURN b2")
    assert shape != shape_of_text("MATCH (a {id: 17, s: 'x'})-[*1..9]->(b2) RETURN b2")
