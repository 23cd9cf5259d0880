"""The process itself: its children, its allocator, its crashes and the user's folders."""
