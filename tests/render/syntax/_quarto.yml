project: {type: book}
book:
  title: 'Small book of {{< var area >}}'
  date: "March 5, 2019"
  author:
    - name: Given van der Family
      affiliations: [{id: station, name: Example Station, country: Canada}]
    - name: Other Person Jr.
      email: other@example.org
      affiliations: [{ref: station}]
  chapters: [index.qmd, one.qmd, more/notes.qmd]
  appendices: [more/values.qmd, more/floats.qmd]
bibliography: references.bib
nocite: "@unquoted"
lof: true
lot: true
format:
  html:
    theme: {light: cosmo, dark: darkly}
    code-tools: true
  typst: default
  docx: default
