format: 1
name: Invented Sole
simulated: [data]
model: baranov
years: {first: 1990, last: 2019}
ages: {first: 1, plus: 12}
catch: {table: catch.csv}
biology:
  growth: {l_infinity: 50, k: 0.3, t0: -0.5, weight_a: 1.0e-5, weight_b: 3, cv_young: 0.1, cv_old: 0.08}
  maturity: {a50: 4, a95: 6}
parameters:
  log_R0: {initial: 9.5, bounds: [5, 14]}
  h: 0.75
  M: {initial: 0.2, bounds: [0.05, 0.5], prior: {type: lognormal, median: 0.22, sd: 0.1}}
fleets:
  trawl:
    selectivity: {last_age: 8, changes: {years: [2005], sd: 0.3}}
    ages: {table: ages_pooled.csv, sample_size: 100}
    lengths: {table: lengths.csv, bins: "20:50:5", sample_size: 50}
    index: {table: indices.csv, series: cpue}
surveys:
  survey:
    selectivity: {last_age: 5}
    index: {table: indices.csv}
    ages: {table: ages_pooled.csv, mortality_timing: 0.25, catch_timing: 0}
runs:
  plain:
    recruitment: {initial_ages: false, centred: false}
    fleets: {trawl: {selectivity: {changes: null}, lengths: null, index: null}}
    surveys: {survey: {selectivity: {last_age: null, same_as: trawl}, ages: null}}
