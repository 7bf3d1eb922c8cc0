format: 1
name: Invented Sole
simulated: [data]
model: delay_difference
years: {first: 1990, last: 2019}
catch: {table: catch.csv}
biology:
  recruitment_age: 4
  growth: {l_infinity: 50, k: 0.3, t0: -0.5, weight_a: 1.0e-5, weight_b: 3, last_age: 12}
parameters:
  h: {initial: 0.75, bounds: [0.2, 1], prior: {type: beta, shapes: [6, 3]}}
  M: 0.22
indices:
  survey: {table: indices.csv}
  cpue: {table: indices.csv, likelihood: lognormal_median, catch_timing: 0}
mean_weight: {table: mean_weight.csv, sigma: 0.05}
runs:
  as_published: {conventions: as_published}
  fished_start: {start: {year: 1996, fished: true}, msy: {method: equilibrium}}
  walford:
    biology: {growth: null, walford: {alpha: 0.27, rho: 0.8, recruit_weight: 0.5}}
