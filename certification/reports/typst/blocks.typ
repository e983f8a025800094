// The blocks of certification/reports/blocks.py.
#import "style.typ": *

#let aligns = (left: left, center: center, right: right)

// A row stays on one page with its translation, unless it might be taller than one.
#let is-long(lines) = lines.flatten().map(line => line.len() + 60 * line.matches("\n").len()).sum(default: 0) > 1200

#let facts(it, label-width: 18.5em) = grid(
  columns: if it.wide { (5fr, 1fr) } else { (label-width, 1fr) },
  inset: (y: 0.32em, right: 0.8em),
  stroke: (_, row) => if row > 0 { (top: rule) },
  ..it.rows.map(((label, value)) => {
    let cells = (text(fill: muted, size: 0.92em, compact(label)), compact(value))
    cells.map(grid.cell.with(breakable: is-long(value)))
  }).flatten(),
)

#let bullets(items) = grid(
  columns: 1fr,
  row-gutter: 0.5em,
  ..items.map(item => grid.cell(
    breakable: is-long(item),
    grid(columns: (1.1em, 1fr), text(fill: accent, "•"), above(item)),
  )),
)

#let sign(tone) = text(fill: tones.at(tone).ink, weight: "bold", tones.at(tone).sign + "\u{a0}")

#let cell(it, breakable) = {
  let tone = if it.tone != none { tones.at(it.tone) }
  table.cell(fill: if tone != none { tone.tint }, breakable: breakable, if "word" in it {
    text(fill: tone.ink, weight: "bold", compact(it.word, tint: tone.ink))
  } else {
    set block(spacing: 0.45em)
    for (place, line) in it.lines.enumerate() {
      set text(size: 0.88em, fill: muted) if place > 0 and not it.even
      set block(spacing: 0.15em) if not it.even
      block(width: 100%, above(line, before: if place == 0 and tone != none { sign(it.tone) }))
    }
  })
}

#let legend(entries) = block(above: 0.6em, text(size: 7.5pt, fill: muted, entries.map(box).join(h(1.4em))))

#let column-title(body) = text(fill: white, weight: "semibold", size: 0.95em, body)

// A column takes its share, or more where a word of its title needs that.
#let column-widths(columns) = {
  let shares = columns.map(column => column.width).sum()
  columns.map(column => {
    let words = column.title.first().split()
    let needed = calc.max(0pt, ..words.map(word => measure(column-title(word)).width)) + 1.2 * text.size
    let share = text-width * column.width / shares
    if share < needed + 2pt and needed < 1.4 * share { needed } else { column.width * 1fr }
  })
}

#let rows-table(it) = {
  set text(size: if it.dense { 7.3pt } else { 8.3pt })
  if it.note != none { block(sticky: true, text(fill: muted, compact(it.note))) }
  let across = it.columns.len()
  context table(
    columns: column-widths(it.columns),
    align: it.columns.map(column => aligns.at(column.align)),
    inset: (x: 0.5em, y: if it.dense { 0.28em } else { 0.4em }),
    stroke: (x: none, y: rule),
    table.header(..it.columns.map(column => table.cell(
      fill: navy,
      column-title(above(column.title, tint: white)),
    ))),
    ..it.rows.map(row => if type(row) == dictionary {
      // As a header, a band is never left alone at the foot of a page.
      let title = text(fill: accent, weight: "semibold", compact(row.band, tint: accent))
      table.header(level: 2, table.cell(colspan: across, fill: wash, align: left, title))
    } else {
      let breakable = row.any(each => is-long(each.at("lines", default: ())))
      row.map(each => cell(each, breakable))
    }).flatten(),
  )
}

#let heat-map(it) = block(breakable: it.rows.len() > 90, context {
  set text(size: 5.2pt, top-edge: "cap-height", bottom-edge: "baseline")
  let (height, share) = (if it.rows.len() > 24 { 5.6pt } else { 9pt }, 100% / calc.max(it.width, 1))
  let widest = calc.max(0pt, ..it.rows.map(((label, _)) => measure(text(size: 5.2pt, label)).width))
  let labels = calc.min(widest + 4pt, 55mm)
  let strip(runs) = block(width: 100%, height: height, {
    let start = 0
    for (count, colour) in runs {
      place(top + left, dx: start * share, rect(width: count * share, height: height - 0.5pt, fill: rgb(colour)))
      start += count
    }
    for (at, _) in it.columns { place(top + left, dx: at * share, line(angle: 90deg, length: height, stroke: 0.5pt + white)) }
  })
  let scale = block(width: 100%, height: 9pt, for (at, label) in it.columns {
    place(top + left, dx: at * share, text(size: 6.3pt, fill: muted, beside(label, gap: " ")))
  })
  grid(
    columns: (labels, 1fr),
    align: horizon,
    grid.header([], scale),
    ..it.rows.map(((label, runs)) => (pad(right: 3pt, y: 0.8pt, fitted(label)), strip(runs))).flatten(),
  )
  set par(leading: 5pt)
  legend(it.legend.map(((label, colour)) => box(width: 7pt, height: 6pt, fill: rgb(colour), stroke: rule) + " " + beside(label)))
})

#let set-block(it) = if it.kind == "heading" {
  heading(level: it.level, numbering: if it.level == 1 { "1" }, beside(it.text))
} else if it.kind == "paragraph" {
  block(width: 100%, sticky: it.text.first().len() < 300, above(it.text))
} else if it.kind == "bullets" {
  bullets(it.items)
} else if it.kind == "facts" {
  // A short list is not split, which would leave a row or two without their heading.
  block(breakable: it.rows.len() > 10 or is-long(it.rows.map(row => row.last())), facts(it))
} else if it.kind == "table" {
  rows-table(it)
} else if it.kind == "signatures" {
  let boxes = it.parties.map(party => rect(width: 100%, height: 30mm, stroke: rule, inset: 6pt, beside(party)))
  grid(columns: (1fr,) * boxes.len(), gutter: 5mm, ..boxes)
} else {
  heat-map(it)
}
