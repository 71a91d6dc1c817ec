import { domainToASCII, domainToUnicode } from 'node:url'

const MAX_LENGTH = 253

/** What IDNA2008 (RFC 5891 to 5893) forbids in a label, but URLs, and so `domainToASCII`, allow. */
const FORBIDDEN = [
  /^-|-$|^..--|^\p{M}/u,
  /[^\p{Ll}\p{Lo}\p{Lm}\p{Mn}\p{Mc}\p{Nd}\p{Join_Control}·\u0375\u05f3\u05f4\u06fd\u06fe\u0f0b\u3007\u30fb-]/u,
  /[\u302e-\u302f\u0640\u07fa\u3031-\u3035\u303b]/,
  /(?<!l)·|·(?!l)|\u0375(?!\p{sc=Greek})|(?<!\p{sc=Hebrew})[\u05f3\u05f4]/u,
  /^(?!.*[\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Han}]).*\u30fb/u,
  /^(?=.*[\u0660-\u0669]).*[\u06f0-\u06f9]/,
  /[a-z]\p{Join_Control}/u,
]
const RIGHT_TO_LEFT = /[\p{sc=Hebrew}\p{sc=Arabic}]/u
const LEFT_TO_RIGHT = /(?![\p{sc=Hebrew}\p{sc=Arabic}])\p{L}/u

/** RFC 1123. A label that starts with `xn--` must encode a valid international one. */
export function isHostname(text: string): boolean {
  if (text.length > MAX_LENGTH) return false
  const labels = text.split('.')
  if (!labels.every((label) => /^(?!-)[a-zA-Z\d-]{1,63}(?<!-)$/.test(label))) return false

  const decoded = labels.map((label) => (/^xn--/i.test(label) ? decode(label.toLowerCase()) : label))
  if (decoded.includes('')) return false
  const mixesDirections = (label: string): boolean =>
    /^\d/.test(label) || (RIGHT_TO_LEFT.test(label) && LEFT_TO_RIGHT.test(label))
  return !decoded.some((label) => RIGHT_TO_LEFT.test(label)) || !decoded.some(mixesDirections)
}

export function isInternationalHostname(text: string): boolean {
  const encode = (label: string): string => (/[^ -~]/.test(label) ? domainToASCII(label) : label)
  return (
    text.length <= 2 * MAX_LENGTH &&
    isHostname(
      text
        .split(/[.。．｡]/)
        .map(encode)
        .join('.'),
    )
  )
}

/** Returns an empty string if the label is invalid. */
function decode(encoded: string): string {
  const label = domainToUnicode(encoded)
  return domainToASCII(label) === encoded && !FORBIDDEN.some((rule) => rule.test(label)) ? label : ''
}
