"""The tables of a user's questions, whose terms docs/workflow-questions.md explains.

A `Table` gives its name, its description, the keys in its files' paths, and its columns.
store/schema.py explains the other arguments.
"""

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
BATCHES = Table(
    "questions/batches",
    "The work of one job of a long sweep, numbered from 1 by `batch`. Read `questions/answers` and "
    "`questions/hits`, which gather these.",
    (*CASE, "batch"),
    file="points.json",
)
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
    },
    index=("at", "term", "role", "m"),
    sampled=True,
    added=(("at",),),
    varying=("m", "shots"),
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
    },
    index=("at",),
    sampled=True,
    # An older reference lacks `read`, and any change of the observable shows in the other columns.
    tolerances={"read": float("inf")},
    added=(("at",), ("read",)),
    varying=("shots", "queries"),
)
