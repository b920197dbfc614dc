"""What stands in the way: buildings, and the people in them."""
