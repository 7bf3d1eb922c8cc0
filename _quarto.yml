project:
  type: book
  output-dir: _book
  execute-dir: project

lang: en
bibliography: references.bib

book:
  title: "Pacific Ocean Perch (*Sebastes alutus*) in Queen Charlotte Sound, British Columbia: a reproducible re-analysis of the 2017 stock assessment"
  author:
    - name:
        literal: The pop-assess project
  output-file: research-document
  chapters:
    - index.qmd
    - chapters/introduction.qmd
    - chapters/data.qmd
    - chapters/model.qmd
    - chapters/results.qmd
    - chapters/advice.qmd
    - chapters/then-and-now.qmd
    - chapters/discussion.qmd
    - chapters/conclusions.qmd
    - chapters/references.qmd
  appendices:
    - chapters/appendix-catch.qmd
    - chapters/appendix-surveys.qmd
    - chapters/appendix-biology.qmd
    - chapters/appendix-equations.qmd
    - chapters/appendix-results.qmd
    - chapters/appendix-climate.qmd
    - chapters/appendix-schedule.qmd
    - chapters/appendix-diagnostics.qmd
    - chapters/appendix-rebuilding.qmd
    - chapters/appendix-provenance.qmd

# The cover and the foreword page: see docs/rendering.md.
csas:
  title-fr: "Sébaste à longue mâchoire (*Sebastes alutus*) du bassin de la Reine-Charlotte, en Colombie-Britannique : nouvelle analyse reproductible de l’évaluation du stock de 2017"
  publisher: pop-assess
  series:
    en: Independent Research Document
    fr: Document de recherche indépendant
  region:
    en: Pacific coast of Canada
    fr: Côte canadienne du Pacifique
  foreword:
    en: >-
      This document is an independent re-analysis of a published stock assessment. It follows the
      layout of the Canadian Science Advisory Secretariat's Research Documents, but it is not a
      publication of Fisheries and Oceans Canada, has not been peer reviewed, and is not advice to
      managers. The authors of the assessments that it cites are not its authors. Its results are
      computed from the data each time that it is rendered.
    fr: >-
      Ce document est une nouvelle analyse indépendante d’une évaluation de stock publiée. Il suit
      la présentation des documents de recherche du Secrétariat canadien des avis scientifiques,
      mais il n’est pas une publication de Pêches et Océans Canada, n’a pas fait l’objet d’un examen
      par les pairs et ne constitue pas un avis aux gestionnaires. Les auteurs des évaluations
      citées n’en sont pas les auteurs. Ses résultats sont calculés à partir des données à chaque
      production du document.
  licence:
    en: Released under the MIT licence.
    fr: Diffusé sous la licence MIT.

format:
  # These options are for Quarto's own site; `pop-assess render` writes a simpler one.
  html:
    theme:
      light: [cosmo, _extensions/csas/html/theme.scss]
      dark: [darkly, _extensions/csas/html/theme.scss]
    code-tools: true
  typst: default
  docx: default
