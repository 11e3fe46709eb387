"""The one state of each project, from which every page and warning follows."""
