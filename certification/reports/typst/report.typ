// A report: its first page, its blocks and its marked end.
#import "style.typ": *
#import "frame.typ": frame, letterhead
#import "blocks.typ": bullets, facts, set-block

#show: frame

#let verdict = {
  let tone = tones.at(data.verdict.tone)
  block(width: 100%, fill: tone.tint, stroke: (left: 3pt + tone.ink), inset: (x: 1.2em, y: 0.8em), grid(
    columns: (auto, 1fr),
    column-gutter: 1.6em,
    align: horizon,
    text(size: 2em, weight: "bold", fill: tone.ink, beside(data.verdict.word)),
    above(data.conclusion),
  ))
  if data.caution != none {
    let red = tones.fail.ink
    block(width: 100%, stroke: 0.8pt + red, inset: (x: 1.2em, y: 0.45em), text(fill: red, weight: "semibold", beside(data.caution)))
  }
}

#let upper = {
  letterhead
  verdict
  facts(data.facts)
  if data.reservations.rows + data.notes != () {
    block(width: 100%, fill: wash, inset: (x: 0.8em, y: 0.45em), {
      set block(spacing: 0.4em)
      if data.reservations.rows != () { facts(data.reservations, label-width: 17.7em) }
      if data.notes != () { pad(y: 0.2em, bullets(data.notes)) }
    })
  }
}

#let lower = block(breakable: false, width: 100%, stroke: (top: 0.8pt + navy), inset: (top: 0.6em), {
  let code = if data.qr != none {
    set align(center)
    link(data.link, image(bytes(data.qr), format: "svg", width: 23mm, alt: data.link))
    block(above: 2.5mm, text(size: 6.5pt, fill: muted, above(data.qr_caption)))
  }
  grid(columns: (1fr, 27mm), column-gutter: 1em, {
    facts(data.signature)
    text(size: 0.84em, fill: muted, above(data.scope))
  }, pad(top: 0.4em, code))
})

// Long names make the type smaller, so that the first page stays one page.
#context {
  let sizes = (9.5pt, 9pt, 8.5pt, 8pt, 7.5pt, 7pt, 6.5pt, 6pt, 5.5pt)
  let fits(size) = measure(text(size: size, upper + lower), width: text-width).height < text-height - 4mm
  let size = sizes.find(fits)
  set text(size: if size == none { 7pt } else { size })
  upper
  v(1fr)
  lower
}
#pagebreak()

#for it in data.blocks { set-block(it) }

// It takes no room, so that it is never alone on a page.
#place(dy: 2.5mm, grid(
  columns: (1fr, auto, 1fr),
  column-gutter: 1em,
  align: horizon,
  line(length: 100%, stroke: rule),
  text(weight: "semibold", fill: muted, beside(data.end)),
  line(length: 100%, stroke: rule),
))
