"""Demand, generation and prices ahead, from what is known now. docs/controllers.md gives the method."""
