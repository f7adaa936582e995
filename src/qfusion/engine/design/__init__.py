"""The first step of a round: from a run's record so far to the circuits that it runs next."""
