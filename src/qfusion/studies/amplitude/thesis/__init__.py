"""These modules set our results beside those of the thesis, and explain what the thesis saw."""
