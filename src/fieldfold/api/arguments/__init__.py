"""What several verbs do with their inputs, options and outputs."""
