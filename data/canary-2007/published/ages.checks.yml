# These need ages.csv, which is not printed.
- &with_ages
  check: model.mode
  run: run05
  quantities: [R0, B0, depletion]
  tolerance: null
  source: Table J.7
  note: We have never had these ages, so no tolerance has been set.
- {<<: *with_ages, run: run08}
- {<<: *with_ages, run: run11}
- {<<: *with_ages, run: run14}
- {<<: *with_ages, run: run17}
