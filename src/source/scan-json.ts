// Quick passes over JSON text, for bodies that may be hundreds of megabytes.
import { parseNumber } from './exact-number.ts'
import { MAX_NESTING } from './json.ts'

const [QUOTE, BACKSLASH, COMMA, MINUS, POINT, ZERO, NINE] = [0x22, 0x5c, 0x2c, 0x2d, 0x2e, 0x30, 0x39]
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d]
/** A double holds every number of this many digits. */
const SAFE_DIGITS = 15

/** The spans, in valid JSON, of the numbers that a double would change. Also enforces the nesting limit. */
export function findExactNumbers(text: string): [start: number, end: number][] {
  const spans: [number, number][] = []
  let depth = 0
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    if (code === QUOTE) {
      index = closingQuote(text, index)
    } else if (code === MINUS || isDigit(code)) {
      const start = index
      index = lastDigit(text, index)
      const isFraction = text.charCodeAt(index + 1) === POINT
      if (isFraction) index = lastDigit(text, index + 1)
      const hasExponent = text[index + 1] === 'e' || text[index + 1] === 'E'
      // A short number prints back as it is, unless it ends in a needless zero, or is `-0` or tiny.
      const startsWithZero = text.charCodeAt(code === MINUS ? start + 1 : start) === ZERO
      const isOrdinary = isFraction
        ? !startsWithZero && text.charCodeAt(index) !== ZERO
        : code !== MINUS || !startsWithZero
      if (isOrdinary && !hasExponent && index - start < SAFE_DIGITS) continue
      if (hasExponent) index = lastDigit(text, index + 2)
      if (typeof parseNumber(text.slice(start, index + 1)) !== 'number') spans.push([start, index + 1])
    } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
      if (++depth > MAX_NESTING)
        throw new SyntaxError(`it nests deeper than the limit of ${MAX_NESTING} levels`)
    } else if (code === CLOSE_LIST || code === CLOSE_OBJECT) {
      depth--
    }
  }
  return spans
}

/** About how many bytes the text and its parsed value take together. */
export function weightOfJson(text: string): number {
  let weight = 2 * text.length
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    if (code === QUOTE) index = closingQuote(text, index)
    else if (code === OPEN_LIST || code === OPEN_OBJECT) weight += 64
    else if (code === COMMA) weight += 24
    // A number such as 5.00 is kept with its digits.
    else if (code === POINT && text.charCodeAt(lastDigit(text, index)) === ZERO) weight += 256
  }
  return weight
}

function isDigit(code: number): boolean {
  return code >= ZERO && code <= NINE
}

/** The end of the run of digits that follows `index`. */
function lastDigit(text: string, index: number): number {
  let last = index
  while (isDigit(text.charCodeAt(last + 1))) last++
  return last
}

function closingQuote(text: string, opening: number): number {
  for (let quote = text.indexOf('"', opening + 1); ; quote = text.indexOf('"', quote + 1)) {
    if (quote === -1) return text.length
    let backslashes = 0
    while (text.charCodeAt(quote - 1 - backslashes) === BACKSLASH) backslashes++
    if (backslashes % 2 === 0) return quote
  }
}
