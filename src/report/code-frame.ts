import { lineText, locate, type Position } from '../source/position.ts'

const LINES_AROUND = 2
const WIDTH = 120

/** The lines around a position with a caret under it, for when the host cannot or must not draw them. */
export function codeFrame(at: Position, mask: (text: string) => string): string {
  const { line, column } = locate(at)
  const lead = mask(lineText(at.file, line)?.slice(0, column - 1) ?? '').length
  const shift = lead > WIDTH - 20 ? lead - WIDTH / 2 : 0
  const gutter = (label: string | number): string => `${String(label).padStart(7)}|`
  return linesAround(at)
    .flatMap(([number, text]) => {
      const masked = mask(text).replaceAll('\t', ' ')
      const window = masked.slice(shift, shift + WIDTH) + (masked.length > shift + WIDTH ? '…' : '')
      const row = `${gutter(number)} ${window}`.trimEnd()
      return number === line ? [row, `${gutter('')} ${' '.repeat(lead - shift)}^`] : [row]
    })
    .join('\n')
}

/** Hosts read the file as UTF-8, split it at `\n`, give up on long lines, and know nothing of secrets. */
export function hostCanFrame(at: Position, mask: (text: string) => string): boolean {
  if (!at.file.isPlainUtf8 || /\r(?!\n)/.test(at.file.text)) return false
  // Jest shows one line more than Vitest.
  return linesAround(at, LINES_AROUND + 1).every(([, text]) => text.length <= 200 && mask(text) === text)
}

function linesAround(at: Position, count = LINES_AROUND): [number, string][] {
  const { line } = locate(at)
  return Array.from({ length: 2 * count + 1 }, (_, index) => line - count + index).flatMap((number) => {
    const text = lineText(at.file, number)
    return text === undefined ? [] : [[number, text]]
  })
}
