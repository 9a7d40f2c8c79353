"""What `memetic` and `polish` put around the search kernel."""
