"""Sources of wind and irradiance."""
