"""How people write numbers, times and units, in a cell or in a setting."""
