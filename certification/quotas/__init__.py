"""What a vendor may store apart from official evidence, and how it gives the room back."""
