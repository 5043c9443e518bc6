# The layout of long.csv, for corrcomb's --layout.
version: 2
series: [unique_id]
period: ds
origin: cutoff
forecaster: model
outcomes: [y]
forecasts: [value]
step: 1 period
decimal: .
delay: 0
where:
  unique_id: [s0]
origin_step: 1
min_train: 14
