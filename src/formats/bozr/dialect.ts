import { itemsOf, type Node } from '../kit.ts'
import { callsOf, member, membersOf } from './nodes.ts'

export interface Dialect {
  /** Up to bozr 0.8.12, `expect.body` held what `bodyPath` does now. */
  readonly hasPathsInBody: boolean
  /** From 0.9.1, names are unique, a skip has a real reason and every variable is used. */
  readonly isStrict: boolean
}

/** One reading for the whole file: trying both would pass whatever either lets through. */
export function dialectOf(suite: Node, version: 'current' | 'old' | undefined): Dialect {
  const cases = itemsOf(suite)
  const calls = cases.flatMap(callsOf)
  const expects = calls.map((call) => member(call, 'expect'))
  const remembers = calls.map((call) => member(call, 'remember'))

  const hasNewKeys = [...expects, ...remembers].some(
    (section) => member(section, 'bodyPath') ?? member(section, 'exactBody'),
  )
  const hasOldRemember = remembers
    .flatMap(membersOf)
    .some(([key, { value }]) => key === 'body' || typeof value === 'string')
  const hasPathKeys = expects
    .flatMap((expect) => membersOf(member(expect, 'body')))
    .some(([key]) => /[.~]|\(\)/.test(key))

  const hasPathsInBody = version ? version === 'old' : !hasNewKeys && (hasOldRemember || hasPathKeys)
  const isNamed = cases.every((each) => member(each, 'name'))
  return { hasPathsInBody, isStrict: isNamed && !hasPathsInBody && !hasOldRemember }
}
