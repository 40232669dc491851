"""Toy simulations, and the thresholds that they calibrate."""
