"""Whose energy is whose, and what it was worth."""
