"""What the operator does on the picture: marks, protections and regions."""
