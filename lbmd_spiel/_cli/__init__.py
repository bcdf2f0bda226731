"""The `lbmd` command. Each subcommand is a module with `define_flags` and `run`."""
