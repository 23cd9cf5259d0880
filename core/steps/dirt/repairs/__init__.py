"""The papers' dirt repairs."""
