"""The tables of a user's questions."""

from qfusion.store.schema import ORIGIN, Table, integer, real, text

CASE = ("backend", "date", "name", "noise")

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
HITS = Table(
    "questions/hits",
    "What each kind of circuit gave, over all its twirls and rounds.",
    CASE,
    {
        "term": text("The Pauli terms that it was read for; empty for an amplitude"),
        "role": text("`power`, or the role of a reference"),
        "m": integer("The Grover power"),
        "shots": integer("Shots taken. Terms that share a circuit each list them"),
        "hits": integer("Good outcomes, or all-zero ones for a role that counts those"),
        "origin": ORIGIN,
    },
    index=("term", "role", "m"),
    sampled=True,
    varying=("m", "shots"),
)
ANSWERS = Table(
    "questions/answers",
    "Each question's answer on each device and day.",
    CASE,
    {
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
        "asked": text("The config's entry, as JSON"),
        "origin": ORIGIN,
    },
    sampled=True,
    varying=("shots", "queries"),
)
