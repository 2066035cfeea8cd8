"""The command line: a thin shell around the pipeline, which it imports only when a command runs."""
