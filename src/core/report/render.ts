import { displayPath, isUrl } from '../paths.ts'
import type { Secrets } from '../secrets/mask.ts'
import { lineText, locate, type Position } from '../syntax/position.ts'
import type { Failure } from './failure.ts'

interface Rendering {
  readonly root: string
  readonly secrets: Secrets
  /** Whether the runner would draw a code frame for a stack line in this file. */
  readonly hostFrames: (location: string) => boolean
  /** Vitest prints an error's `frame` and draws its diff. Jest, and a plain program, print only its text. */
  readonly style: 'vitest' | 'text'
}

/** The only place where a failure becomes an error for a runner. It is masked, and its stack points into the script. */
export function renderFailure(failure: Failure, { root, secrets, hostFrames, style }: Rendering): Error {
  const mask = (text: string): string => secrets.mask(text)
  // A path is not masked: with a password such as "test", no editor could open it.
  const place = (at: Position, from: string | undefined): string =>
    isUrl(at.file.location) ? mask(describePosition(at, from)) : describePosition(at, from)
  const positions = [failure.at, ...failure.via]
  const isNative = hostFrames(failure.at.file.location) && hostCanFrame(failure.at, mask)
  const [first, ...rest] = positions.map((at) => ` ❯ ${place(at, root)}`)
  const frame = [first, codeFrame(failure.at, mask), ...rest].join('\n')

  const text = sanitizeOutput(mask(failure.message))
  const isFrameInMessage = !isNative && style === 'text'
  const ownFrames = failure.frames.map((line) => ` ❯ ${line.replace(/^ *at /, '')}\n`).join('')
  const error = new Error(isFrameInMessage ? `${text}\n\n${ownFrames}${frame}` : text)
  // Jest treats any AssertionError as one from node:assert, and rewrites its message.
  const name = style === 'text' && failure.name === 'AssertionError' ? 'Error' : failure.name
  Object.defineProperty(error, 'name', { value: name, configurable: true, writable: true })
  // Jest draws a frame for the first absolute path in a stack, so there must be none when we draw our own.
  const stack = positions.map((at) => `    at ${place(at, isFrameInMessage ? root : undefined)}`)
  error.stack = [`${name}: ${error.message}`, ...(isFrameInMessage ? [] : failure.frames), ...stack].join(
    '\n',
  )

  if (!isNative && !isFrameInMessage) Object.assign(error, { frame: `${frame}\n` })
  if (failure.diff) {
    const { actual, expected } = failure.diff
    Object.assign(error, {
      ...secrets.maskSides(actual, expected),
      showDiff: true,
    })
  }
  return error
}

export function describePosition(at: Position, root: string | undefined): string {
  const { line, column } = locate(at)
  return `${root === undefined ? at.file.location : displayPath(at.file.location, root)}:${line}:${column}`
}

/** Keeps a response's text from looking like a stack line, or from controlling the terminal. Colour codes stay. */
export function sanitizeOutput(text: string): string {
  return text
    .replace(/^([ \t]*)at /gm, '$1at\u00A0')
    .replace(
      /(?![\n\t])\p{Cc}(?!\[[\d;]*m)/gu,
      (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`,
    )
}

const LINES_AROUND = 2
const WIDTH = 120

/** The lines around a position with a caret under it, for when the runner cannot or must not draw them. */
function codeFrame(at: Position, mask: (text: string) => string): string {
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

/** Runners read the file as UTF-8, split it at `\n`, give up on long lines, and know nothing of secrets. */
function hostCanFrame(at: Position, mask: (text: string) => string): boolean {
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

/** The whole of a failure goes in its message, code frame and diff included. */
export const TEXT_ONLY: HostRendering = { hostFrames: () => false, style: 'text' }

export type HostRendering = Pick<Rendering, 'hostFrames' | 'style'>
