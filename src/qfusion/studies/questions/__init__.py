"""A user's own questions, each answered by the engine on every backend and date."""
