"""The table in which each study sets its paper's claims beside our measurements."""

import math

from qfusion.store.schema import Table, real, text


def claims_table(study: str) -> Table:
    return Table(
        f"{study}/claims",
        "The paper's figures beside ours.",
        (),
        {
            "study": text("The study's name"),
            "claim": text("What is compared"),
            "published": real("The figure that ours is held against"),
            "measured": real("Our figure; empty if this run cannot give it"),
            "verdict": text("`reproduced`, `differs`, `improved` or `not_testable`"),
            "note": text("The rule behind the verdict, and the origin of our figure"),
            "source": text("The table or section that the claim comes from"),
            "kind": text("`published`, `derived` from the paper, a `third_party`'s, or our `own`"),
        },
        index=("claim",),
        sampled=True,
        # A note repeats figures in words; the figures themselves are compared.
        tolerances={"note": math.inf},
        # A baseline of our own stands in `published`.
        varying=("published",),
        added=(("source", "kind"),),
    )
