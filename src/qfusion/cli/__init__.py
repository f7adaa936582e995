"""The `qfusion` command."""
