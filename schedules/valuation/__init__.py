"""What a battery or a rental is worth: degradation, the rent band and the investment case."""
