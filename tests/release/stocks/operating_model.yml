format: 1
name: Invented Sole
simulated: [data]
model: operating_model
years: {first: 1990, last: 2019}
ages: {first: 1, plus: 12}
parameters: {B0: 12000, M: 0.22, h: 0.75}
recruitment: {sigma: 0.4, bias: lognormal}
anchor: {year: 2019, biomass: 6000, years: [1995, 2015]}
biology:
  growth: {l_infinity: 50, k: 0.3, t0: -0.5, weight_a: 1.0e-5, weight_b: 3}
  maturity: {a50: 4, a95: 6}
  immature_through: 1
  ageing_error: {sd_first: 0.2, sd_last: 1, alpha: 0.02, last_age: 20}
catch: {table: catch_long.csv}
fleets:
  trawl: {a50: 3.5, a95: 5, timing: 0.4}
  hook: {a50: 6, a95: 8, timing: 0.6}
reference_fleet: trawl
surveys:
  survey: {table: indices.csv, a50: 2, a95: 3, first_aged: 2010, index_error: 0.15, age_error: 0.5}
mse:
  replicates: 4
  last_year: 2032
  procedures:
    none: {method: no_fishing}
    constant: {method: constant_catch, catch: 500}
