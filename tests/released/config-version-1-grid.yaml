last_survey: {s1: 33}
exclusions: {odd: {start: 20, end: 23}}
periods:
  early: {end: 19}
  late: {start: 12, exclude: [odd]}
factors: [0.25, 0.5]
historical:
  exclude: [odd]
  warm_up: {default: {factor: 0.4, through: 10}, s2: {factor: 0, through: 14}}
