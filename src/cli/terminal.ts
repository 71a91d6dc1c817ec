import { messageOf, ScriptError } from '../core/errors.ts'
import { displayPath } from '../core/paths.ts'
import { describePosition, sanitizeOutput } from '../core/report/render.ts'

/** What is printed may quote a recording or a document, which must not steer the terminal. */
export function print(text: string): void {
  console.log(sanitizeOutput(text))
}

export function printError(error: unknown): void {
  const at = error instanceof ScriptError ? error.at : undefined
  const place = at ? `${describePosition(at, process.cwd())}: ` : ''
  console.error(sanitizeOutput(`callsheet: ${place}${messageOf(error).replace(/^callsheet: /, '')}`))
}

export function shownPath(path: string): string {
  return displayPath(path, process.cwd()) || '.'
}

export function indentedList(heading: string, items: readonly string[]): string {
  return [heading, ...items.map((item) => `  ${item}`)].join('\n')
}
