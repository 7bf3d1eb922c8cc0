- check: model.mode
  run: awatea
  quantities: &leading [R0, M_female, M_male, h, "q[gig]", "q[synoptic]"]
  tolerance: 0.001
  source: Tables E.1-E.2
  note: &conventions >-
    The conventions of the authors' software were inferred by refitting this run. They are choices
    between equations, and no number was tuned.
- check: model.objective
  run: awatea
  terms: ["index[gig]", "index[synoptic]", "ages[gig]", "ages[synoptic]", "ages[trawl]", prior, total]
  tolerance: 0.1
  source: Table E.3
  note: *conventions
- check: model.mode
  quantities: *leading
  tolerance: 0.005
  source: Tables E.1-E.2
  note: *conventions
