"""How a result shows its evidence: as a data frame, a notebook's table and a figure."""
