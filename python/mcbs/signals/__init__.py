"""What the stages of a link hand each other."""
