import { defuse, describePosition } from '../report/render.ts'
import { messageOf, ScriptError } from '../source/errors.ts'
import { displayPath } from '../source/paths.ts'

/** What is printed may quote a recording or a document, which must not steer the terminal. */
export function print(text: string): void {
  console.log(defuse(text))
}

export function printError(error: unknown): void {
  const at = error instanceof ScriptError ? error.at : undefined
  const place = at ? `${describePosition(at, process.cwd())}: ` : ''
  console.error(defuse(`callsheet: ${place}${messageOf(error).replace(/^callsheet: /, '')}`))
}

export function shownPath(path: string): string {
  return displayPath(path, process.cwd()) || '.'
}

export function indentedList(heading: string, items: readonly string[]): string {
  return [heading, ...items.map((item) => `  ${item}`)].join('\n')
}
