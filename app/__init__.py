"""Entry points and wiring: the command line, the main window, the session and background jobs."""
