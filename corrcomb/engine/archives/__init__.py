"""The archive and its timing: what each origin knows, of its own series and of all."""
