import { eachPart } from '../../../core/errors.ts'
import { headerNames, type HttpHeaders, mediaType, statusLine } from '../../../core/http/messages.ts'
import { isObject, type Json, toArray } from '../../../core/json/value.ts'
import type { Context } from '../../../core/plugin.ts'
import { compileRegex } from '../../../core/regex.ts'
import { expectThat } from '../../../core/report/expect.ts'
import {
  integer,
  named,
  nonEmptyString,
  nullValue,
  number,
  oneOf,
  oneOrMore,
  recordOf,
  string,
  validated,
} from '../../../core/shape.ts'
import { didYouMean, formatList, quote } from '../../../core/wording.ts'
import { rejectOwnStatus } from '../../lint/arguments.ts'
import { expandRegex } from '../../placeholders/embed.ts'
import { builtIn } from '../key.ts'

const statusSchema = oneOrMore(
  named(
    'a status such as 200, a pattern such as "2.."',
    oneOf(integer('a status', 100, 999), nonEmptyString),
  ),
)

export const status = builtIn<void>({
  description: 'The status is this number, one of these, or matches this pattern, such as "2..".',
  schema: statusSchema,
  run(argument, { response, request, expand, expect, variables }) {
    rejectOwnStatus(argument, variables)
    const wanted = toArray(validated(statusSchema, expand(argument))).map((each) =>
      typeof each === 'string' ? each.replace(/^(\d)xx$/i, '$1..') : String(Number(each)),
    )
    const actual = String(response.status)
    const holds = wanted.some((pattern) => pattern === actual || compileRegex(pattern, 'whole').test(actual))
    expectThat(expect, holds, () => {
      const expected = formatList(
        wanted.map((pattern) => pattern.replace(/^(\d)\.\.$/, '$1xx')),
        'or',
      )
      const wasRedirected = wanted.some((pattern) => pattern.startsWith('3')) && response.url !== request.url
      const hint = wasRedirected ? ' Redirects are followed unless the script has "redirects": false.' : ''
      return `Expected status ${expected}, but got ${statusLine(response)}.${hint}`
    })
  },
})

const expectation = named('text, a pattern, or null for absent', oneOf(string, number, nullValue))
const headersSchema = oneOrMore(named('header names with their patterns', recordOf(expectation, 1)))

export const headers = builtIn<void>({
  description: 'Each header is this text or matches it whole. null means that it is absent.',
  schema: headersSchema,
  run(argument, context) {
    const checkMap = (map: Json): void => {
      if (!isObject(map)) {
        const inserted = validated(recordOf(expectation, 1), context.expand(map))
        return eachPart(Object.entries(inserted), (wanted, name) => expectHeader(name, wanted, context))
      }
      eachPart(Object.entries(map), (written, name) => {
        const wanted = validated(expectation, context.expand(written))
        expectHeader(context.expandText(name), wanted, context, expandRegex(String(written), context))
      })
    }
    if (Array.isArray(argument)) eachPart(argument.entries(), checkMap)
    else checkMap(argument)
  },
})

function expectHeader(name: string, wanted: Json, { response, expect }: Context, pattern?: string): void {
  const value = response.headers.get(name)
  if (wanted === null) {
    return expectThat(
      expect,
      value === undefined,
      () => `Expected no ${name} header, but got ${quote(value ?? '')}.`,
    )
  }
  const candidates = value === undefined ? [] : [value, ...response.headers.getAll(name)]
  const isType = name.toLowerCase() === 'content-type'
  if (isType && value !== undefined) candidates.push(mediaType(value))
  const literal = String(wanted)
  const holds = candidates.some(
    (each) =>
      each === literal ||
      (isType && each.toLowerCase() === literal.toLowerCase()) ||
      matchesRegex(each, pattern),
  )
  expectThat(expect, holds, () =>
    value === undefined
      ? describeMissingHeader(name, response.headers)
      : `Expected the header ${name} to be or match ${quote(literal)}, but got ${quote(value)}.`,
  )
}

/** A value such as `a(b` is fine as text, though it is no pattern. */
function matchesRegex(value: string, pattern: string | undefined): boolean {
  try {
    return pattern !== undefined && compileRegex(pattern, 'whole').test(value)
  } catch {
    return false
  }
}

export function describeMissingHeader(name: string, all: HttpHeaders): string {
  const names = headerNames(all)
  return `The response has no ${name} header. It has ${formatList(names) || 'none'}.${didYouMean(name, names)}`
}
