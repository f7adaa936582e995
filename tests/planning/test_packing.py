"""Packing gives all circuits of a job one size, within every limit and near what was wanted."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from qfusion.planning.goal import Limits
from qfusion.planning.packing import count_twirl_sets, make_wish, pack
from qfusion.planning.schedules import TWIRLS

WANTED = st.lists(st.integers(1, 20_000), min_size=1, max_size=12)
UNLIMITED = Limits()


def wish_for(wanted, limits=UNLIMITED, twirls=TWIRLS):
    prices = np.ones((1, len(wanted)))
    return make_wish(wanted, prices, prices @ wanted, limits, twirls=twirls, anchors=1)[1]


@given(
    WANTED,
    st.none() | st.integers(1, 300),
    st.none() | st.tuples(st.integers(1, 300), st.integers(0, 2000)),
    st.sampled_from([1, TWIRLS]),
    st.booleans(),
)
def test_a_packing_keeps_every_limit(wanted, most, shots, twirls, in_queries):
    limits = Limits(most, shots and (shots[0], sum(shots)))
    prices = 1.0 + 2 * in_queries * np.arange(len(wanted))[None]
    (budget,) = left = prices @ wanted
    kept, wish = make_wish(wanted, prices, left, limits, twirls=twirls, anchors=1)
    assert (0 in kept) == (budget >= limits.fewest_shots)
    if not kept:
        return
    (packing,) = pack([wish])
    totals = packing.size * np.array(packing.circuits)
    assert min(packing.circuits) >= 1
    assert sum(packing.circuits) <= limits.circuits
    assert limits.fewest_shots <= packing.size <= limits.most_shots
    assert prices[0, kept] @ totals <= budget
    if not shots and not most:
        # Σ share · wanted / given is the variance, over that of the plan.
        assert (wanted / totals) @ (prices[0] * wanted) / budget < 1.15


@given(st.lists(st.integers(1, 30), min_size=1, max_size=10), st.sampled_from([100, 250, 1000]))
def test_a_round_budget_is_spent_to_the_last_shot(parts, unit):
    wanted = [unit * part for part in parts]
    (packing,) = pack([wish_for(wanted, twirls=TWIRLS * count_twirl_sets(wanted, UNLIMITED))])
    assert packing.size * sum(packing.circuits) == unit * sum(parts)


def test_a_usual_round_runs_whole_sets_of_twirls():
    (packing,) = pack([wish_for([400, 300, 1500, 700, 900, 1300, 1100, 1800])])
    assert sum(circuits % TWIRLS > 0 for circuits in packing.circuits) <= 1


@settings(max_examples=25)
@given(st.lists(st.lists(st.integers(100, 5000), min_size=3, max_size=10), min_size=2, max_size=5))
def test_runs_with_different_budgets_agree_on_one_size(all_wanted):
    packings = pack(list(map(wish_for, all_wanted)))
    assert len({packing.size for packing in packings}) == 1
    assert max(packing.variance for packing in packings) < 1.4


def test_a_size_in_use_is_kept_and_runs_that_cannot_agree_get_their_own():
    usual = wish_for([1000, 3000])
    assert pack([usual], sizes_in_use=[13])[0].size == 13
    narrow = wish_for([1000, 3000], Limits(circuit_shots=(500, 500)))
    tiny = wish_for([30, 70])
    assert [packing.size > 100 for packing in pack([narrow, tiny])] == [True, False]
