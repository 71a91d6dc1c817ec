import { atKey, eachPart, messageOf, ScriptError } from '../../../core/errors.ts'
import { cookiesSetBy } from '../../../core/http/cookies.ts'
import { headerNames, type HttpHeaders, mediaType, statusLine } from '../../../core/http/messages.ts'
import { isObject, type Json, toArray } from '../../../core/json/value.ts'
import { describeLookalike } from '../../../core/lookalikes.ts'
import { fromData } from '../../../core/match/compile.ts'
import type { Context } from '../../../core/plugin.ts'
import { compileRegex, testRegex } from '../../../core/regex.ts'
import { expectThat, Mismatch } from '../../../core/report/expect.ts'
import {
  anyJson,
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
import { didYouMean, formatList, quote, unknownName } from '../../../core/wording.ts'
import { rejectOwnStatus } from '../../lint/arguments.ts'
import { warnOfAccidentalRegex } from '../../lint/warnings.ts'
import { expandRegex } from '../../placeholders/embed.ts'
import { builtIn } from '../key.ts'
import { expectMatch, readPattern, validatePattern } from '../matching.ts'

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
    const passed = wanted.some((regex) => regex === actual || testRegex(compileRegex(regex, 'whole'), actual))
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
  run: (argument, context) => checkHeaders(argument, context),
})

/** With `isExact`, a Content-Type must be given with its parameters. */
export function checkHeaders(argument: Json, context: Context, { isExact = false } = {}): void {
  const checkMap = (map: Json): void => {
    if (!isObject(map)) {
      const inserted = validated(recordOf(expectation, 1), context.expand(map))
      return eachPart(Object.entries(inserted), (wanted, name) =>
        expectHeader({ name, wanted, isExact }, context),
      )
    }
    eachPart(Object.entries(map), (written, name) => {
      const wanted = validated(expectation, context.expand(written))
      const regex = typeof written === 'string' ? expandRegex(written, context) : undefined
      expectHeader({ name: context.expandText(name), wanted, regex, isExact }, context)
    })
  }
  if (Array.isArray(argument)) eachPart(argument.entries(), checkMap)
  else checkMap(argument)
}

interface HeaderExpectation {
  readonly name: string
  readonly wanted: Json
  readonly regex?: string | undefined
  readonly isExact: boolean
}

function expectHeader({ name, wanted, regex, isExact }: HeaderExpectation, context: Context): void {
  const { response, expect } = context
  const value = response.headers.get(name)
  if (wanted === null)
    return expectThat(
      expect,
      value === undefined,
      () => `Expected no ${name} header, but got ${quote(value ?? '')}.`,
    )

  const literal = String(wanted)
  const isType = name.toLowerCase() === 'content-type' && !isExact
  const candidates = [
    ...regexSubjects(name, response.headers),
    ...(isType && value !== undefined ? [mediaType(value)] : []),
  ]
  const isEqual = (each: string): boolean =>
    each === literal || (isType && each.toLowerCase() === literal.toLowerCase())
  if (value === literal || candidates.some(isEqual)) return expectThat(expect, true, () => '')

  const explain = (): string =>
    value === undefined
      ? describeMissingHeader(name, response.headers)
      : `Expected the header ${name} to be or match ${quote(literal)}, but got ${quote(value)}.${describeLookalike(value, literal)}`
  const compiled = regex === undefined ? undefined : compileExpected(regex, explain)
  const matched = compiled && candidates.find((each) => testRegex(compiled, each))
  if (matched !== undefined) warnOfAccidentalRegex(regex ?? '', matched, context)
  expectThat(expect, matched !== undefined, explain)
}

/** A value such as `a(b` is a valid string but not a valid regex. It may have been meant as one, so `not` must fail too. */
function compileExpected(regex: string, explain: () => string): RegExp {
  try {
    return compileRegex(regex, 'whole')
  } catch (error) {
    throw Object.assign(new Mismatch(`${explain()}\n${messageOf(error)}`), { isInconclusive: true })
  }
}

/** Each line of a header, and the lines joined if they form one list. One cookie must not borrow another's attributes. */
export function regexSubjects(name: string, all: HttpHeaders): string[] {
  const lines = all.getAll(name)
  return lines.length > 1 && name.toLowerCase() !== 'set-cookie' ? [lines.join(', '), ...lines] : lines
}

const COOKIE_ATTRIBUTES = ['value', 'domain', 'path', 'maxAge', 'expires', 'secure', 'httpOnly', 'sameSite']
const cookiePatterns = named(
  'an object that maps cookie names to patterns',
  recordOf(named('a pattern such as {"httpOnly": true}', recordOf(anyJson, 1)), 1),
)

export const cookiesAssertion = builtIn<void>({
  description: `Asserts on each cookie that the response sets, with a "match" pattern over ${formatList(COOKIE_ATTRIBUTES)}.`,
  schema: cookiePatterns,
  validate(argument) {
    for (const [name, pattern] of Object.entries(isObject(argument) ? argument : {})) {
      atKey(name, () => validatePattern(pattern))
      const keys = Object.keys(isObject(pattern) ? pattern : {})
      const unknown = keys.find((key) => !key.startsWith('$') && !COOKIE_ATTRIBUTES.includes(key))
      if (unknown !== undefined)
        throw new ScriptError(unknownName('cookie attribute', unknown, COOKIE_ATTRIBUTES), {
          code: 'UNKNOWN_KEY',
          path: [name, unknown],
        })
    }
  },
  run(argument, context) {
    const cookies = cookiesSetBy(context.response.headers)
    const patterns = isObject(argument) ? argument : validated(cookiePatterns, context.expand(argument))
    eachPart(Object.entries(patterns), (written, key) => {
      const name = isObject(argument) ? context.expandText(key) : key
      const value = cookies.get(name)
      const explain = (): string =>
        value
          ? `The cookie ${quote(name)} does not match.`
          : `The response does not set the cookie ${quote(name)}. It sets ${formatList([...cookies.keys()].map(quote)) || 'none'}.${didYouMean(name, cookies.keys())}`
      const pattern = isObject(argument) ? readPattern(written, context) : fromData(written, 'ordered')
      expectMatch(pattern, { root: name, value, explain }, context)
    })
  },
})

export function describeMissingHeader(name: string, all: HttpHeaders): string {
  const names = headerNames(all)
  return `The response has no ${name} header. It has ${formatList(names) || 'none'}.${didYouMean(name, names)}`
}
