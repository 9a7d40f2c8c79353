"""What a user can set about a search. None of it loads torch."""
