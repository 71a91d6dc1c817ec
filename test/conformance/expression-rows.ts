// Shorthands for cases in which the script is one expression.
import { malformed, type Row } from './case.ts'

export const row = (lines: string | string[], failure?: Row[2]): Row => [
  [lines].flat().join(' ⏎ '),
  { assert: typeof lines === 'string' ? lines : { groovy: lines } },
  failure,
]
/** The first of each pair is true, and the second is false. */
export const pairs = (list: [string, string][]) =>
  list.flatMap(([yes, no]) => [row(yes), row(no, `${no} is false`)])
export const rejected = (title: string, source: string, message: string) =>
  malformed(title, { assert: source }, message, JSON.stringify(source))
