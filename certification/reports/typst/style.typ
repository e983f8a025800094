// Colours and type, and the ways in which a text stands beside its translation.

#let data = json(bytes(sys.inputs.data))
#let (text-width, text-height) = (174mm, 255mm)
#let fonts = ("Noto Sans", "Noto Sans Thai", "Noto Sans CJK TC", "DejaVu Sans Mono")
#let (ink, muted, navy, accent) = (rgb("#17232e"), rgb("#4d5b67"), rgb("#0f2537"), rgb("#0b6470"))
#let (rule, wash) = (0.4pt + rgb("#c5ced6"), rgb("#eef2f5"))
#let tones = (
  pass: (ink: rgb("#16663a"), tint: rgb("#e6f5eb"), sign: "✓"),
  fail: (ink: rgb("#a82019"), tint: rgb("#fbdcd9"), sign: "×"),
  incomplete: (ink: rgb("#7a4d00"), tint: rgb("#fdf0d2"), sign: "?"),
  error: (ink: rgb("#5f35a3"), tint: rgb("#ede6fa"), sign: "!"),
  skipped: (ink: muted, tint: rgb("#e9edf1"), sign: "–"),
)

// Thai and Chinese break without spaces already.
#let long-word = regex("[^\\s\\p{Thai}\\p{Han}\\p{Hiragana}\\p{Katakana}\\u{3000}-\\u{303f}\\u{ff00}-\\u{ffef}]{9,}")

// After its punctuation if that is enough, or else anywhere. The empty box adds no character to text copied out.
#let broken(word, width) = {
  let pieces = word.matches(regex("[^,;./_-]*[,;./_-]+|[^,;./_-]+")).map(piece => piece.text)
  pieces.map(piece => if measure(piece).width > width { piece.clusters() } else { piece }).flatten().join(box())
}

// Nothing runs over the edge of its place, however long a word is.
#let fitted(words, before: none) = if words.contains(long-word) {
  layout(place => {
    let done = 0
    before
    for word in words.matches(long-word).filter(word => measure(word.text).width > place.width) {
      words.slice(done, word.start) + broken(word.text, place.width)
      done = word.end
    }
    words.slice(done)
  })
} else { block(before + words) }

#let second(body) = text(lang: data.script.first(), region: data.script.last(), body)

#let above(said, before: none, tint: muted) = {
  set block(spacing: 0.2em)
  fitted(said.first(), before: before)
  if said.len() > 1 { second(text(fill: tint, fitted(said.last()))) }
}

#let beside(said, gap: "  ") = said.first() + if said.len() > 1 { gap + second(said.last()) }

// On one line where both fit.
#let compact(said, tint: muted) = if said.len() == 1 { above(said) } else {
  let line = said.first() + "  " + second(text(fill: tint, said.last()))
  layout(place => if measure(line).width <= place.width and "\n" not in said.first() { line } else { above(said, tint: tint) })
}
