"""The queue of exports, and the process that runs each."""
