"""The record of an export, for people and for programs."""
