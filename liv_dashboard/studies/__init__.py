"""Studies of one scenario. Each takes a `Scenario` and returns a typed result."""
