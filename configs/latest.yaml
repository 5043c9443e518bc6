# Liu and Vasnev's conventions, with Table 3 run to the newest survey. Table 4 keeps the paper's span.
# Quarters are written 2020Q1, and both ends of a range belong to it.
version: 1

# The panes of Table 3.
variables: [UNEMP, RGDP, INDPROD, CPI]

# The last survey to read, by variable. The outcome of a quarter comes from the next quarter's
# survey. null means the newest survey in the file.
last_survey:
  default: null

# Named spells that periods and training can leave out.
exclusions:
  # The note under Table 3 says 2022Q4, but its numbers need 2021Q4.
  covid: {start: 2020Q1, end: 2021Q4}

# Table 2: the target quarters that each row of Table 3 scores. Without an end, a period runs to
# the last outcome.
periods:
  full: {start: 1969Q1, description: complete}
  full-ex-covid: {start: 1969Q1, exclude: [covid], description: complete without COVID}
  pre-2000: {start: 1969Q1, end: 1999Q4, description: before 2000}
  post-2000: {start: 2000Q1, description: from 2000}
  post-2000-ex-covid: {start: 2000Q1, exclude: [covid], description: from 2000 without COVID}
  pre-gfc: {start: 2000Q1, end: 2008Q4, description: before the financial crisis}
  pre-covid: {start: 2000Q1, end: 2019Q4, description: before COVID}
  gfc-to-covid: {start: 2010Q1, end: 2019Q4, description: between the crisis and COVID}
  post-covid: {start: 2022Q1, description: after COVID}

# The fixed correction factors of Table 3.
factors: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]

# Any flag of spf-table can stand here too. These are the defaults. horizon and signal take lists.
#   horizon: 1
#   signal: previous-error
#   consensus: mean
#   growth: false
#   guard: false
#   drop_rebased: false
#   stars: false
#   test: robust
#   caption: null
#   digits: null
#   tabular: false

# The factor that is estimated from earlier errors.
historical:
  # A pair is not trained on if its target, or its signal's own quarter, lies in one of these.
  exclude: [covid]
  # Targets up to `through` use this factor instead of an estimate, and are scored.
  warm_up:
    default: {factor: 0.5, through: 1981Q1}
    CPI: {factor: 0.3, through: 1993Q3}

# Table 4.
optimal:
  variable: UNEMP
  # Only these surveys are read, whatever last_survey says. `end: null` runs to the newest.
  surveys: {start: 2000Q1, end: 2019Q4}
  # Keep forecasters with at least this many rows in those surveys, blank rows included.
  min_rows: 70
  # Quarters before the first estimated weights. Every method is scored on the rest.
  min_train: 24
  # What regressions see in place of a missing forecast: previous, mean or none.
  impute: previous
  # COMBINATION[+CORRECTION]. 0.65 and 0.7 are round values near the best factors in hindsight.
  methods: [mean, mean+0.5, mean+0.65, mean+hist, ols, ols+0.5, ols+0.7, ols+hist, gls]
  # The panels of Figure 4. If one is not among the methods, every method is drawn instead.
  plotted: [mean, mean+0.65, ols, ols+hist, gls]
  # Also possible:
  #   exclude: [covid]              spells that are neither trained on nor scored
  #   forecasters: [421, 426, 484]  these IDs, whatever min_rows says
  #   weights: {421: 0.5, 426: 0.5} for the method `weights`
  #   real_time: true               use only the errors that were known in time
  #   baseline: mean+0.5            the row that the others are set against
  #   horizon, growth               if they are to differ from Table 3's
