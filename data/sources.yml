# Other people's files, which the book uses and this repository does not hold.
# `pop-assess fetch` downloads ADDRESS/COMMIT/PATH. Where `member` is given, PATH is a 7z archive
# and the checksum is the member's.
format: 1
repositories:
- repository: pbs-software/pbs-awatea
  address: https://raw.githubusercontent.com/pbs-software/pbs-awatea
  commit: 57e8e9775bf9fdd8b965a07ba434f3fc40675c93
  licence: GPL>=2
  credit: Fisheries and Oceans Canada, Pacific Biological Station (PBSawatea)
  files:
  - name: pbs-awatea/2017/POP/5ABC/POP-5ABC-03.txt
    content: Awatea input file of the 2017 POP bridging run
    path: PBSawatea/inst/input/2017.7z
    member: 2017/POP/5ABC/POP-5ABC-03.txt
    sha256: 58ddc725d7ba283a195bedc8b8fd972f0b27cfa6ee3bcf57df144b61a29e49e8
  - name: pbs-awatea/2017/POP/5ABC/POP-5ABC-08.txt
    content: Awatea input file of the 2017 POP sensitivity run S1
    path: PBSawatea/inst/input/2017.7z
    member: 2017/POP/5ABC/POP-5ABC-08.txt
    sha256: e65e06fd5b8f0d49b3e5ff66af9f102700bbe25c5d5c66f710717a37ae8f37ce
  - name: pbs-awatea/2017/POP/5ABC/POP-5ABC-09.txt
    content: Awatea input file of the 2017 POP base case
    path: PBSawatea/inst/input/2017.7z
    member: 2017/POP/5ABC/POP-5ABC-09.txt
    sha256: 29727f8ca6955767860fce67e70333f4d2eaa1d480672cb14aee6270f948f306
  - name: pbs-awatea/2017/POP/5ABC/POP-5ABC-14.txt
    content: Awatea input file of the 2017 POP sensitivity run S4
    path: PBSawatea/inst/input/2017.7z
    member: 2017/POP/5ABC/POP-5ABC-14.txt
    sha256: 0a1d6456fda69b771a18cdefa9dbc0d3f79b5dd00c61892e4c425374a96ff3af
  - name: pbs-awatea/2017/POP/5ABC/POP-5ABC-15.txt
    content: Awatea input file of the 2017 POP sensitivity run S2
    path: PBSawatea/inst/input/2017.7z
    member: 2017/POP/5ABC/POP-5ABC-15.txt
    sha256: e1fd0f65d3d5f78e72ead2506e660b4468879f920d865e154773905f8cf93c4d
  - name: pbs-awatea/2017/POP/5ABC/POP-5ABC-17.txt
    content: Awatea input file of the 2017 POP sensitivity run S5
    path: PBSawatea/inst/input/2017.7z
    member: 2017/POP/5ABC/POP-5ABC-17.txt
    sha256: 3708e4c5b9d0ff6507e170448d2d80e85efaadd971831ab506f5ec5cf3bf5d39
  - name: pbs-awatea/2017/POP/5ABC/POP-5ABC-18.txt
    content: Awatea input file of the 2017 POP sensitivity run S6
    path: PBSawatea/inst/input/2017.7z
    member: 2017/POP/5ABC/POP-5ABC-18.txt
    sha256: 9a983d12ba9bc385283475dc1cdfce86e89ef95feb0f188f4d18b24068b99f9d
  - name: pbs-awatea/2017/POP/5ABC/POP-5ABC-19.txt
    content: Awatea input file of the 2017 POP sensitivity run S7
    path: PBSawatea/inst/input/2017.7z
    member: 2017/POP/5ABC/POP-5ABC-19.txt
    sha256: 5a423cba0f0c55c07b46d2ea50579533ad40936df264e59a34d62605ed58aa55
  - name: pbs-awatea/2017/POP/5ABC/POP-5ABC-20.txt
    content: Awatea input file of the 2017 POP sensitivity run S3
    path: PBSawatea/inst/input/2017.7z
    member: 2017/POP/5ABC/POP-5ABC-20.txt
    sha256: f03749bedf6e22226de633bf6edd54414f2ce563d919154c77a8c2f699029386
- repository: pbs-software/pbs-synth
  address: https://raw.githubusercontent.com/pbs-software/pbs-synth
  commit: a0d2375500ee27406f25e689cae0f1aff512d702
  licence: GPL>=2
  credit: Fisheries and Oceans Canada, Pacific Biological Station (PBSsynth)
  files:
  - name: stock-synthesis/dfo/2023_POP_5ABC_R24v1_24.01/starter.ss
    content: Stock Synthesis starter file of the 2023 POP run for 5ABC
    path: PBSsynth/inst/input/2023/POP/5ABC/R24v1/24.01/starter.ss
    sha256: 4070348d66c949c2bd6176014d69adcbda348bc436e0f2d735b3117e4b1ee078
  - name: stock-synthesis/dfo/2023_POP_5ABC_R24v1_24.01/data.24.01.ss
    content: Stock Synthesis data file of the 2023 POP run for 5ABC
    path: PBSsynth/inst/input/2023/POP/5ABC/R24v1/24.01/data.24.01.ss
    sha256: e85844fafe4bb4495cc03e9742cbf902b20d3568b199a0b3f8b373598e0ab953
  - name: stock-synthesis/dfo/2023_POP_5ABC_R24v1_24.01/control.24.01.ss
    content: Stock Synthesis control file of the 2023 POP run for 5ABC
    path: PBSsynth/inst/input/2023/POP/5ABC/R24v1/24.01/control.24.01.ss
    sha256: bc49f07f1b3f873c06c9b64ad856f11380ab3d6edda8280509330ea4185e2be8
  - name: stock-synthesis/dfo/2023_POP_5ABC_R24v1_24.01/forecast.ss
    content: Stock Synthesis forecast file of the 2023 POP run for 5ABC
    path: PBSsynth/inst/input/2023/POP/5ABC/R24v1/24.01/forecast.ss
    sha256: f79887df1bd0111db30223eb62ace383bcd8f89aa60c9fba6d51fcba16a043e1
  - name: stock-synthesis/published-pop-2023/subarea5ABC.csv
    content: Results for 5ABC of the 2023 POP coastwide run
    path: PBSsynth/inst/sweave/2023/POP/WP/subarea5ABC.csv
    sha256: 09b10177aba12cd6b30b8745e8b1de15a89ba5c4c3071ad8a4f056ef16bb22a6
- repository: DFO-NOAA-Pacific/surveyjoin-data
  address: https://raw.githubusercontent.com/DFO-NOAA-Pacific/surveyjoin-data
  commit: 3ad708fb208f58bb6bd19ec605a569ca93b54fd8
  licence: none declared
  credit: Fisheries and Oceans Canada survey records, from the surveyjoin project
  files:
  - name: surveyjoin-data/pbs-haul.rds
    content: Synoptic survey tows
    path: pbs-haul.rds
    sha256: b917e11f6cb6c427f47ef48422d226f02846c7b2c7d5c3bb92b8fadb5b870e9b
  - name: surveyjoin-data/pbs-catch.rds
    content: Catch per tow by species
    path: pbs-catch.rds
    sha256: 43ae47c7096c9aad538d4331e9699b0a347aea9276720b3873de17759b568dfe
- repository: pbs-software/pbs-data
  address: https://raw.githubusercontent.com/pbs-software/pbs-data
  commit: d2c0b9fbcacc43559ac302096061c6eb9207e66d
  licence: GPL>=2
  credit: Fisheries and Oceans Canada, Pacific Biological Station (PBSdata)
  files:
  - name: pbs-data/pop.age.rda
    content: POP specimens 1977-2008
    path: PBSdata/data/pop.age.rda
    sha256: 3bc5e5622c437e03f408593096437f54c16bd63e316ca298553dc2031c370edc
  - name: pbs-data/major.pop.rda
    content: Management area polygons
    path: PBSdata/data/major.pop.rda
    sha256: 585e9be028fe3b8114c9ce4e1afb5f1eb72e248c383224fb2a97af7a8f50371e
- repository: pbs-assess/gfplot
  address: https://raw.githubusercontent.com/pbs-assess/gfplot
  commit: 9bb5be1a39220d5435cf77e620abf4987ab0e5ee
  licence: GPL>=2
  credit: Fisheries and Oceans Canada, Pacific Biological Station (gfplot)
  files:
  - name: gfplot/pop_samples.rda
    content: POP survey specimens 2011-2015
    path: data/pop_samples.rda
    sha256: 79ce4308d6287b64deb86f2f6ece10ffce0127c5570741db33289ed87b8c7ed4
- repository: pbs-software/pbs-mapping
  address: https://raw.githubusercontent.com/pbs-software/pbs-mapping
  commit: ab7bd3d0c25fba805362084c7f6d4f761d183b16
  licence: GPL>=2
  credit: Fisheries and Oceans Canada, Pacific Biological Station (PBSmapping)
  files:
  - name: pbs-mapping/nepacLL.rda
    content: Coastline
    path: PBSmapping/data/nepacLL.rda
    sha256: 8c6f78b282e7ac3ae6e9c3c985daa1b4f49d2e98f14b6412ace8b24edb0790b8
- repository: pbs-assess/pacea
  address: https://raw.githubusercontent.com/pbs-assess/pacea
  commit: 1110cab4d603c039347f90b2ed826305d7020f9e
  licence: MIT
  credit: Fisheries and Oceans Canada (pacea), which compiles the indices from their originators
  files:
  - name: pacea/pdo.rda
    content: Pacific Decadal Oscillation
    path: data/pdo.rda
    sha256: a01e29c2408a50f9595a423a463d20922e329a88cb6357e0f683d855281e70bb
  - name: pacea/npgo.rda
    content: North Pacific Gyre Oscillation
    path: data/npgo.rda
    sha256: ce6428233635c4510caca233d0e429eedb27d655bd93c2de17d4ca7db6a76b37
  - name: pacea/oni.rda
    content: Oceanic Niño Index
    path: data/oni.rda
    sha256: 65e0c6b71713a89126b1c83bf0f4d164291891ab82cbf4d8a41db57c7228d12d
  - name: pacea/soi.rda
    content: Southern Oscillation Index
    path: data/soi.rda
    sha256: d11d788b6576186502d3a717094b9184c10f80b6595be7b5dd37f4078f0ae51a
  - name: pacea/alpi.rda
    content: Aleutian Low Pressure Index
    path: data/alpi.rda
    sha256: 8812b21299fe41de31428dd1661a4808018aee788a251bf277290f576e6fb0fa
  - name: pacea/npi_monthly.rda
    content: North Pacific Index
    path: data/npi_monthly.rda
    sha256: 7186f19b6ad3c211afed00dd1190e45082927bb24db5f1c443a28ec850ce3b0a
- repository: felixkirch/apc-region
  address: https://raw.githubusercontent.com/felixkirch/apc-region
  commit: aaf9359b9d580fbcf8f64a1843cef5199ee95741
  licence: none declared (copy of a NOAA CPC table)
  credit: NOAA Climate Prediction Center
  optional: true  # a personal copy, which may not last
  files:
  - name: apc-region/tele_index.nh
    content: East Pacific/North Pacific index
    path: data/tele_index.nh
    sha256: 0ad7883b0d1b5e30fbe9ef14119f45d3fe8e6d5ad62376bb15e49b487be0a8e5
