"""The last step: from a run's plan and counts to an answer with its interval."""
