/** The letters that Unicode does not split into a plain one and a mark. */
// prettier-ignore
const SPELLINGS: Readonly<Record<string, string>> = {
  ß: 'ss', æ: 'ae', Æ: 'AE', œ: 'oe', Œ: 'OE', ø: 'o', Ø: 'O', þ: 'th', Þ: 'TH', ı: 'i',
  đ: 'd', Đ: 'D', ð: 'd', Ð: 'D', ł: 'l', Ł: 'L', ħ: 'h', Ħ: 'H', ŧ: 't', Ŧ: 'T',
}

export const TRANSFORMS = new Map<string, (text: string) => string>([
  ['trim', trim],
  ['tolower', (text) => text.toLowerCase()],
  ['toupper', (text) => text.toUpperCase()],
  ['ascii', toAscii],
])

/** As Java trims: control characters go, and a no-break space stays. */
function trim(text: string): string {
  let [start, end] = [0, text.length]
  while (start < end && text.charAt(start) <= ' ') start++
  while (start < end && text.charAt(end - 1) <= ' ') end--
  return text.slice(start, end)
}

/** A character with no Latin spelling stays, so that two different texts do not become equal. */
function toAscii(text: string): string {
  return text.replace(/\p{Script=Latin}\p{M}*/gu, (letter) => {
    const plain = letter.normalize('NFKD').replace(/\p{M}/gu, '')
    return SPELLINGS[plain] ?? plain
  })
}
