"""Stage 3, from cells with dates and times to intervals in UTC."""
