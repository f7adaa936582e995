"""From a circuit to its amplitude: compile, plan, suppress errors, run and fuse."""
