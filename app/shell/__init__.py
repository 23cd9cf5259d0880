"""Starts the workstation, and puts its main window together."""
