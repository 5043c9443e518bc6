# The layout of archive.csv, for corrcomb's --layout.
version: 1
series: [unique_id]
period: ds
origin: cutoff
outcomes: [y]
forecasts: [a, b, c]
step: 1 period
decimal: .
delay: 0
