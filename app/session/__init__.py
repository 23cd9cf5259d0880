"""What is open, its history, its recovery copy and the user's own folders."""
