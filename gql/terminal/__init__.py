"""The command and the shell. Only this package prints."""
