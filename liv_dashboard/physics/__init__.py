"""Delays, pulse shapes, spectra and phase windows: pure functions of arrays."""
