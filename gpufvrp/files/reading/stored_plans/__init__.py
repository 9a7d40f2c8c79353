"""Plan files, and matching them to today's instance."""
