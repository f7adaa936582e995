"""The table in which each study sets its paper's claims beside our measurements."""

import math

from qfusion.store.schema import Table, real, text


def claims_table(study: str) -> Table:
    """Return the schema of one study's claims. All studies have the same columns."""
    return Table(
        name=f"{study}/claims",
        meaning="The paper's figures beside ours.",
        keys=(),
        columns={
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
        # `qfusion diff` ignores a note. It only repeats figures that other columns hold.
        tolerances={"note": math.inf},
        # `published` may hold a baseline that we measured ourselves, which depends on the shots.
        varying=("published",),
        # Version 2 of the table added these columns.
        added=(("source", "kind"),),
    )
