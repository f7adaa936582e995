"""Running circuits on IBM devices, through the ledger. docs/hardware.md gives the rules."""
