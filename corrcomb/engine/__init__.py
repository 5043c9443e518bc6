"""Archives, methods and the one place that decides what is known when."""
