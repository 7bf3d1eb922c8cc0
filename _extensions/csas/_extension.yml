title: CSAS Research Document
author: pop-assess
version: 0.2.0
quarto-required: ">=1.9.0"
contributes:
  engines:
    - path: engine.js
  metadata:
    project:
      # From the project's root: Quarto would make `finish.lua` absolute, then split it at spaces.
      pre-render:
        - _extensions/csas/start.lua
      post-render:
        - _extensions/csas/finish.lua
  formats:
    common:
      filters:
        - at: pre-ast
          path: filter.lua
      execute:
        daemon: false
        warning: false
    html:
      theme:
        light: [cosmo, html/theme.scss]
        dark: [darkly, html/theme.scss]
      code-tools: true
    typst:
      template: body.typ
      pdf-standard: ua-1
    docx:
      reference-doc: reference.docx
      toc: false
      number-sections: false
