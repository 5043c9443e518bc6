extends: paper
variables: [UNEMP, CPI]
factors: [0.25, 0.5]
horizon: [1, 2]
stars: true
periods:
  moderation: {start: 1985Q1, end: 2006Q4}
  since: {start: 2007Q1, exclude: [covid]}
optimal: {forecasters: [1, 2, 3], exclude: [covid], real_time: true}
