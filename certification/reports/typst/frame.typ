// What every page has, and the letterhead. certification/reports/layout.py supplies the data.
#import "style.typ": *

#let (caution, watermark) = (data.at("caution", default: none), data.at("watermark", default: none))

#let page-numbers = context {
  let (here, last) = (str(counter(page).get().first()), str(counter(page).final().first()))
  beside(data.page.map(words => words.replace("{page}", here).replace("{pages}", last)), gap: "  ·  ")
}

#let frame(body) = {
  let title = data.heading.first() + " " + data.number
  set document(title: title, author: data.lab, keywords: data.at("keywords", default: ()))
  // The edges leave room for Thai marks above and below the line.
  set text(font: fonts, size: 9pt, fill: ink, lang: "en", top-edge: 0.95em, bottom-edge: -0.25em)
  set text(overhang: false, ligatures: false)
  set par(leading: 0.17em, spacing: 0.8em)
  set block(spacing: 0.8em)
  show heading: set text(fill: accent, weight: "semibold")
  show heading.where(level: 1): set text(size: 12pt)
  show heading.where(level: 1): set block(above: 1.4em, below: 0.55em)
  show heading.where(level: 2): set text(size: 9.8pt, fill: navy)
  show heading.where(level: 2): set block(above: 1.1em, below: 0.45em)
  set page(
    paper: "a4",
    margin: (x: (210mm - text-width) / 2, top: 20mm, bottom: 297mm - 20mm - text-height),
    header: context if counter(page).get().first() > 1 {
      set text(size: 7.5pt, fill: muted)
      beside(data.heading) + h(1fr) + text(weight: "semibold", fill: ink, data.number)
    },
    footer: block(width: 100%, stroke: (top: rule), inset: (top: 4pt), {
      set text(size: 7.5pt, fill: muted)
      let name = data.number + if caution != none { "  ·  " + caution.first() }
      grid(columns: (1fr, auto), column-gutter: 1em, name, page-numbers)
    }),
    foreground: if watermark != none {
      rotate(-38deg, align(center, text(size: 54pt, weight: "bold", fill: rgb("#a8201914"), watermark.join("\n"))))
    },
  )
  body
}

#let logo = if data.logo != () {
  let picture(..size) = image(bytes(data.logo), ..size)
  pad(right: 1em, context if measure(picture(height: 13mm)).width > 40mm { picture(width: 40mm) } else { picture(height: 13mm) })
}

#let letterhead = {
  grid(
    columns: (auto, 1fr, auto),
    logo,
    pad(right: 2em, {
      set block(spacing: 0.3em)
      text(size: if data.lab.len() > 90 { 1.1em } else { 1.45em }, weight: "semibold", fill: navy, fitted(data.lab))
      if data.lab_address != "" { text(fill: muted, fitted(data.lab_address)) }
    }),
    text(size: 1.25em, weight: "semibold", fill: navy, data.number),
  )
  line(length: 100%, stroke: 1.4pt + accent)
  block(above: 1.1em, below: 0.4em, text(size: 2.3em, weight: "semibold", fill: navy, beside(data.heading)))
  block(below: 1em, text(size: 1.2em, above(data.title)))
}
