"""What a battery or a rental is worth: degradation and the rent band."""
