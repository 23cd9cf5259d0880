"""The controls, dialogs and theme that the views are built from."""
