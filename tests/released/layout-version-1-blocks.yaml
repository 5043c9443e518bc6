# The layout of blocks.csv, for corrcomb's --layout.
# Assumed: 'a', 'b', 'c' are forecasts, by default (--forecasters).
version: 1
series: [unique_id]
period: ds
outcomes: [y]
forecasts: [a, b, c]
ignore: [fold]
step: 1 period
decimal: .
delay: 0
blocks: fold
