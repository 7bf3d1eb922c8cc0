- check: model.posterior
  quantities: [B0, depletion, MSY]
  tolerance: {B0: 0.05, depletion: 0.07, MSY: 0.06}
  source: Table F.1
  kind: calibrated
  note: &note Refitted, with the settings that stock.yml marks as calibrated, which were inferred from the paper's results.
- check: model.posterior
  run: average
  quantities: [B0, B_over_B_MSY, MSY]
  tolerance: {B0: 0.05, B_over_B_MSY: 0.10, MSY: 0.06}
  source: Table 4
  kind: calibrated
  note: *note
- check: model.posterior
  run: average
  quantities: [depletion]
  tolerance: 0.06
  relative: false
  source: Table 4
  kind: calibrated
  note: *note
- {check: model.decision_tables, run: average, tolerance: 0.08, source: Table 5, kind: calibrated, note: *note}
- check: delay_difference.overfishing
  composite: average
  published: 0.72
  tolerance: 0.08
  source: Table 5
  kind: calibrated
  note: *note
