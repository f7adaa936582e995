"""Tables on disk: schemas, keys, atomic writes and provenance."""
