"""Events, responses, file readers, the simulated stand-in and published values."""
