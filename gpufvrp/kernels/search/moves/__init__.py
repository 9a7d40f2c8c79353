"""What a step does to a plan. None of it knows a rule by more than its hooks."""
