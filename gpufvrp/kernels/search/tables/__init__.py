"""The host's side of `ProblemData`, less what each rule prepares for itself."""
