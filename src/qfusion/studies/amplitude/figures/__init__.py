"""The figures of the amplitude study. Each function takes tables and returns a figure."""
