# A user's config in format version 1, using every key. Never edit it: it must keep opening.
version: 1
variables: [unemp]
last_survey: {default: null, CPI: 2020Q1}
exclusions: {crisis: {start: 2008Q3, end: 2009Q2}}
periods: {calm: {start: 1990Q1, end: 2019Q4, exclude: [crisis], description: calm years}}
factors: [0.5, 1]
historical:
  exclude: [crisis]
  warm_up: {default: {factor: 0.5, through: 1981Q1}, CPI: {factor: 0.3, through: 1993Q3}}
optimal:
  variable: CPI
  surveys: {start: 2000Q1, end: 2019Q4}
  min_rows: 60
  min_train: 20
  impute: mean
  methods: [mean+hist, gls]
  plotted: [gls]
