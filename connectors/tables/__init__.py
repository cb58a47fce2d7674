"""What the columns of a table stand for, whatever its format."""
