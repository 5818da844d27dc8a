"""The units in which devices give power and energy."""

PER_KILO = {"W": 1000.0, "kW": 1.0, "MW": 0.001, "Wh": 1000.0, "kWh": 1.0, "MWh": 0.001}
"""How many of each unit make a kW or a kWh."""
