"""What the workers compute. Each task takes a project and the values of a form."""
