"""Likelihoods, fits, profiles and limits."""
