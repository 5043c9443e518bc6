# How far Liu and Vasnev's claims hold under other choices. `corrcomb robustness` runs this.
extends: paper

exclusions:
  # From the fall of Lehman Brothers to the quarter in which US unemployment peaked.
  crisis: {start: 2008Q3, end: 2009Q4}

# Each key of a config, with the alternatives to try. All their combinations are run, and a table
# is run only for the keys that affect it. A config that extends this one replaces `vary` whole.
# These are choices that the authors could as well have made.
vary:
  # Table 4. The paper fills a gap with the forecaster's previous answer, and expects that another
  # imputation would not matter. The mean of the others is the usual one.
  optimal.impute: [previous, mean]
  # The paper keeps those who took part in 70 of 80 surveys. That is a round number, as these are.
  optimal.min_rows: [60, 70, 75]
  # The first weights are estimated on six years. Four or eight would do as well.
  optimal.min_train: [16, 24, 32]
  # The paper leaves out one upheaval, COVID, and keeps the other.
  optimal.exclude: [[], [crisis]]

  # Table 3. The paper's numbers end COVID in 2021Q4, and its text says 2022Q4.
  exclusions.covid.end: [2021Q4, 2022Q4]
  # The paper corrects the panel's mean. The Fed reports the median.
  consensus: [mean, median]
  # A new base year makes an error that nobody could have forecast. The paper scores those.
  drop_rebased: [false, true]
  # The crisis, as for Table 4.
  periods.full-ex-covid.exclude: [[covid], [covid, crisis]]

  # The paper's error is published after the forecast that it corrects. Using the newest error that
  # was known in time asks another question, so those specifications are counted separately.
  optimal.real_time: [false, true]
  signal: [previous-error, lagged-error]

# Each claim says that `first` is more accurate than `second`. A config that extends this one adds
# its claims to these, replaces one by giving it again, and removes one by setting it to null.
# `says` is the label on the screen.
claims:
  # Table 4 compares methods, or forecasters such as id-421, by their MSFE.
  puzzle: {table: 4, first: mean, second: ols, says: Mean beats OLS (puzzle)}
  corrected-ols-gains: {table: 4, first: ols+0.5, second: mean, says: Corrected OLS beats mean}
  gls-beats-two-step: {table: 4, first: gls, second: ols+0.5, says: GLS beats corrected OLS}
  corrected-mean-best: {table: 4, first: mean+0.5, second: gls, says: Corrected mean beats GLS}

  # Table 3 compares factors by their RMSFE, for each variable. The factor 0 is no correction.
  half-gains: {table: 3, period: full-ex-covid, first: 0.5, second: 0, says: 0.5 gains}
  hist-gains: {table: 3, period: full-ex-covid, first: hist, second: 0, says: hist gains}
  # A list stands for its best member. That is chosen in hindsight, so the claim gets no p-value.
  best-near-half:
    table: 3
    period: full-ex-covid
    first: [0.3, 0.4, 0.5, 0.6, 0.7]
    second: [0, 0.1, 0.2, 0.8, 0.9, 1.0]
    says: best in 0.3-0.7
