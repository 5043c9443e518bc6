"""The public face in Python, which `corrcomb` itself offers."""
