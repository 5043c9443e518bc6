"""The paper's tables, each with its figures. `tag` ends the names of their files."""
