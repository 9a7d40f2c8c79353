"""One module a command, each with `run(config, plan_files)`, which returns the exit status."""
