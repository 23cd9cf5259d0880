"""What all the wiring shares: the window's parts, and its actions and menus."""
