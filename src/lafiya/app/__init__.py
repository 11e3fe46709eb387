"""The browser workbench. Its server keeps projects and fills pages; other processes compute."""
