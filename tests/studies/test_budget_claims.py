"""The error-budget study's rules, on tables that must meet them and tables that must not."""

import pandas as pd
import pytest
from claim_helpers import (
    MEETS,
    MISSES,
    assert_rests_on,
    grid,
    list_verdicts,
    make_assumed_device,
    make_device,
)

from qfusion.studies.budget import claims as budget

# A fully depolarised device succeeds with 1/4 in Grover's search on 2 qubits.
INFORMATIVE_BOUND = 0.9
LOOSE_BOUND = 0.01


def make_points(*, kept, broken=0, bound=INFORMATIVE_BOUND):
    return grid(
        backend="b",
        origin="noise model",
        workload="grover2",
        quantity=["success", "fidelity"],
        mitigation=["raw", "full"],
        bound=bound,
        within=[1] * kept + [0] * broken,
    )


def judge_budget(points, *, time_error=0.1, tighter=0.6, device=None):
    parts = dict.fromkeys(budget.PARTS, 0.1) | {"time_error": time_error}
    interval = {"low": tighter - 0.05, "high": tighter + 0.05}
    held_out = grid(success=0.5, paper=0.45, esp=0.55, tighter=tighter, **interval)
    calibrations = [device or make_device("b")]
    return list(budget.judge_claims(grid(backend="b", **parts), points, held_out, calibrations))


def test_every_budget_rule_can_fail():
    assert list_verdicts(judge_budget(make_points(kept=0, broken=10))) == ["differs"] * 10


def test_every_budget_rule_can_pass():
    claims = judge_budget(make_points(kept=10), time_error=0.2, tighter=0.51)
    assert list_verdicts(claims) == ["reproduced"] * 7 + ["improved"] * 3


def test_the_budget_paper_counts_all_cases_and_we_also_count_the_informative_ones():
    points = [make_points(kept=57, broken=1), make_points(kept=70, bound=LOOSE_BOUND)]
    claims = judge_budget(pd.concat(points, ignore_index=True))
    papers, stricter = (claim for claim in claims if claim.claim.startswith("Share of raw results"))
    assert (papers.kind, papers.measured, papers.verdict) == ("published", 127 / 128, "reproduced")
    assert (stricter.kind, stricter.measured, stricter.verdict) == ("own", 57 / 58, "differs")


def test_bounds_that_a_dead_device_would_pass_leave_the_stricter_rows_untested():
    claims = judge_budget(make_points(kept=10, bound=LOOSE_BOUND))
    assert list_verdicts(claims)[:6] == ["reproduced"] * 3 + ["not_testable"] * 3


@pytest.mark.parametrize(
    ("broken", "verdict"), [(0, "differs"), (20, "reproduced"), (60, "differs")]
)
def test_up_to_ninety_per_cent_is_no_floor(broken, verdict):
    assert judge_budget(make_points(kept=200 - broken, broken=broken))[1].verdict == verdict


@pytest.mark.parametrize(("kept", "time_error", "outcome"), [(10, 0.2, MEETS), (0, 0.1, MISSES)])
def test_a_budget_on_assumed_errors_tests_no_claim_about_hardware(kept, time_error, outcome):
    points = make_points(kept=kept, broken=10 - kept)
    claims = judge_budget(points, time_error=time_error, device=make_assumed_device("b"))
    for claim in claims[:7]:
        assert_rests_on(claim, "the assumed gate errors of b", outcome)
    assert list_verdicts(claims[7:]) == ["differs"] * 3
