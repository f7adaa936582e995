"""The public functions, and how a call of them reaches the driver."""
