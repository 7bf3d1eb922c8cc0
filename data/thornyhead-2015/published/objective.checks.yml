# The late starts, and the one run with M = 0.03, whose surface has several modes, get more room.
- check: delay_difference.objective_terms
  tolerance: 0.25
  exceptions: {S01: 1.6, S12: 0.5, S13: 0.5, S24: 0.5}
  source: Table F.4
  kind: calibrated
  note: Refitted, with the settings that stock.yml marks as calibrated, which were inferred from this table.
