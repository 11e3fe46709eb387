"""What the pages show, and what their controls do."""
