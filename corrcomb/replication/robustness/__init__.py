"""How far the paper's claims hold under other reasonable choices: a specification curve."""
