"""The paper's exhibits and the other analyses: data and settings in, tidy frames out."""
