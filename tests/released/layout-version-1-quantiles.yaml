# The layout of quantiles.csv, for corrcomb's --layout.
version: 1
series: [unique_id]
period: ds
origin: cutoff
forecaster: model
quantile: quantile
outcomes: [y]
forecasts: [value]
step: 1 period
decimal: .
delay: 0
