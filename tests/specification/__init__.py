"""`auto` and its kin, one forecast at a time, in the steps and the symbols of docs/method.md.

It shares no code with the engine, which the tests hold to it.
"""
