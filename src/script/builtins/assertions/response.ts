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
  named('a status such as 200, a regex such as "2.."', oneOf(integer('a status', 100, 999), nonEmptyString)),
)

export const status = builtIn<void>({
  description: 'Asserts the response status: a number, a regex such as "2..", or an array of alternatives.',
  schema: statusSchema,
  run(argument, { response, request, expand, expect, variables }) {
    rejectOwnStatus(argument, variables)
    const wanted = toArray(validated(statusSchema, expand(argument))).map((each) =>
      typeof each === 'string' ? each.replace(/^(\d)xx$/i, '$1..') : String(Number(each)),
    )
    const actual = String(response.status)
    const passed = wanted.some((regex) => regex === actual || compileRegex(regex, 'whole').test(actual))
    expectThat(expect, passed, () => {
      const expected = formatList(
        wanted.map((regex) => regex.replace(/^(\d)\.\.$/, '$1xx')),
        'or',
      )
      const wasRedirected = wanted.some((regex) => regex.startsWith('3')) && response.url !== request.url
      const hint = wasRedirected ? ' Redirects are followed unless the step has "redirects": false.' : ''
      return `Expected status ${expected}, but got ${statusLine(response)}.${hint}`
    })
  },
})

const expectation = named('a string, a regex, or null for an absent header', oneOf(string, number, nullValue))
const headersSchema = oneOrMore(named('an object that maps header names to values', recordOf(expectation, 1)))

export const headers = builtIn<void>({
  description:
    'Asserts that each header equals this string, or fully matches it as a regex. Use null to assert that a header is absent.',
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

function expectHeader(name: string, wanted: Json, { response, expect }: Context, regex?: string): void {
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
  const passed = candidates.some(
    (each) =>
      each === literal ||
      (isType && each.toLowerCase() === literal.toLowerCase()) ||
      matchesRegex(each, regex),
  )
  expectThat(expect, passed, () =>
    value === undefined
      ? describeMissingHeader(name, response.headers)
      : `Expected the header ${name} to be or match ${quote(literal)}, but got ${quote(value)}.`,
  )
}

/** An expected value such as `a(b` is a valid string, even though it is not a valid regex. */
function matchesRegex(value: string, regex: string | undefined): boolean {
  try {
    return regex !== undefined && compileRegex(regex, 'whole').test(value)
  } catch {
    return false
  }
}

export function describeMissingHeader(name: string, all: HttpHeaders): string {
  const names = headerNames(all)
  return `The response has no ${name} header. It has ${formatList(names) || 'none'}.${didYouMean(name, names)}`
}
