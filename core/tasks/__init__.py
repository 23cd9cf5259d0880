"""The long tasks that a user asks for, each from start to finish, on this machine or on a farm."""
