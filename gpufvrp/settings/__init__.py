"""What a user can set, each key declared once. None of it loads torch."""
