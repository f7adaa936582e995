"""The counts in a job's saved result, in each vendor's format."""
