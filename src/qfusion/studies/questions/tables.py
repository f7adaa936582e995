"""The tables of a user's questions, whose terms docs/workflow-questions.md explains.

A `Table` gives its name, its description, the keys in its files' paths, and its columns.
store/schema.py explains the other arguments.
"""

import math
from dataclasses import replace

from qfusion.store.schema import ORIGIN, Table, integer, real, text

# The keys of one question, by its `name`, on one device and day, under some noise or on hardware.
CASE = ("backend", "date", "name", "noise")
AT = real("The value of the swept parameter; empty without a sweep")

SUBMITTED = Table(
    "questions/submitted",
    "The questions that were sent to hardware.",
    (),
    {
        "backend": text("The device"),
        "date": text("The day of the acquisition"),
        "name": text("The question"),
    },
    index=("backend", "date", "name"),
)
FINISHED = replace(
    SUBMITTED, name="questions/finished", meaning="The questions whose jobs on hardware are done."
)
BATCHES = Table(
    "questions/batches",
    "The work of one job of a long sweep, numbered from 1 by `batch`. Read `questions/answers` and "
    "`questions/hits`, which gather these.",
    (*CASE, "batch"),
    file="points.json",
)
# The columns that a figure of the evidence needs beyond the counts. See docs/evidence.md.
HITS_EVIDENCE = {
    "predicted": real("The hit rate under the fitted model; empty if it was not fitted to these"),
    "other_site": integer("The number of its qubits' site, if that is not behind the answer"),
    "term_value": real("What its term adds to the sum; empty for an amplitude, like the next five"),
    "term_low": real("The lower end of the term's interval"),
    "term_high": real("The upper end"),
    "term_fit": text("The term's verdict: `good`, `poor` or `unchecked`"),
    "term_p_value": real("That of the term's test of fit; empty if it is `unchecked`"),
    "term_bias_share": real("The share of the term's squared width that is not shot noise"),
}
HITS = Table(
    "questions/hits",
    "What each kind of circuit gave, over all its twirls and rounds.",
    CASE,
    {
        "at": AT,
        "term": text("The Pauli terms that it was read for; empty for an amplitude"),
        "role": text("`power`, or the role of a reference"),
        "m": integer("The Grover power"),
        "shots": integer("Shots taken. Terms that share a circuit each list them"),
        "hits": integer("Good outcomes, or all-zero ones for a role that counts those"),
        "origin": ORIGIN,
        **HITS_EVIDENCE,
    },
    index=("at", "term", "role", "m", "other_site"),
    sampled=True,
    # These follow from the hits, in which any change shows, and an older table lacks them.
    tolerances=dict.fromkeys(HITS_EVIDENCE, math.inf),
    added=(("at",), tuple(HITS_EVIDENCE)),
    varying=("m", "shots", "predicted"),
)
ANSWERS = Table(
    "questions/answers",
    "Each question's answer on each device and day, at each value of its sweep.",
    CASE,
    {
        "at": AT,
        "kind": text("`amplitude` or `expectation value`"),
        "value": real("The estimate"),
        "low": real("The lower end of its interval"),
        "high": real("The upper end"),
        "level": real("The interval's coverage"),
        "fit": text("`good`, `poor` or `unchecked`"),
        "decision": text("With a threshold: `above`, `below` or `undecided`"),
        "shots": integer("In all, references included"),
        "queries": integer("Calls of the circuit or its inverse"),
        "rounds": integer("Rounds taken"),
        "seed": integer("With it, `estimate` or `expectation` gives this row"),
        "note": text("What to know before trusting it"),
        "asked": text("The config's entry, as JSON. Its `sweep` lists only this row's value"),
        "origin": ORIGIN,
        "read": text("The terms, qubits and constant of its observable, if it has one"),
        "p_value": real("That of the test of fit; empty for a sum, or if the fit is `unchecked`"),
        "bias_share": real("The share of the squared width that is not shot noise"),
        "seconds": real("QPU time with job overheads; empty if the device has no gate times"),
        "jobs": integer("The jobs in which its circuits were sent"),
    },
    index=("at",),
    sampled=True,
    # An older reference lacks these, and a change of the question or of its counts shows in the
    # other columns.
    tolerances=dict.fromkeys(("read", "p_value", "bias_share", "seconds", "jobs"), math.inf),
    added=(("at",), ("read",), ("p_value", "bias_share", "seconds", "jobs")),
    varying=("shots", "queries", "seconds"),
)
