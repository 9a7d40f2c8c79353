"""Instance files with a fixed format: JSON, VRPLIB, Solomon and Cordeau."""
