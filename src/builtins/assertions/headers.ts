import { headerNames, type HttpHeaders, mediaType } from '../../http/headers.ts'
import { expectThat } from '../../report/expectations.ts'
import type { Context } from '../../script/plugin.ts'
import { isObject, type Json } from '../../source/json.ts'
import { compilePattern } from '../../source/pattern.ts'
import { mapOf, named, nothing, number, oneOf, oneOrMore, read, text } from '../../source/shape.ts'
import { didYouMean } from '../../source/suggestions.ts'
import { listed, quote } from '../../source/wording.ts'
import { expandPattern } from '../content.ts'
import { builtIn } from '../key.ts'
import { eachPart } from '../parts.ts'

const expectation = named('text, a pattern, or null for absent', oneOf(text, number, nothing))
const takes = oneOrMore(named('header names with their patterns', mapOf(expectation, 1)))

export const headers = builtIn<void>({
  about: 'Each header is this text or matches it whole. null means that it is absent.',
  takes,
  run(argument, context) {
    const checkMap = (map: Json): void => {
      if (!isObject(map)) {
        const inserted = read(mapOf(expectation, 1), context.expand(map))
        return eachPart(Object.entries(inserted), (wanted, name) => checkHeader(name, wanted, context))
      }
      eachPart(Object.entries(map), (written, name) => {
        const wanted = read(expectation, context.expand(written))
        checkHeader(context.expandText(name), wanted, context, expandPattern(String(written), context))
      })
    }
    if (Array.isArray(argument)) eachPart(argument.entries(), checkMap)
    else checkMap(argument)
  },
})

function checkHeader(name: string, wanted: Json, { response, expect }: Context, pattern?: string): void {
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
      each === literal || (isType && each.toLowerCase() === literal.toLowerCase()) || matches(each, pattern),
  )
  expectThat(expect, holds, () =>
    value === undefined
      ? describeMissingHeader(name, response.headers)
      : `Expected the header ${name} to be or match ${quote(literal)}, but got ${quote(value)}.`,
  )
}

/** A value such as `a(b` is fine as text, though it is no pattern. */
function matches(value: string, pattern: string | undefined): boolean {
  try {
    return pattern !== undefined && compilePattern(pattern, 'whole').test(value)
  } catch {
    return false
  }
}

export function describeMissingHeader(name: string, all: HttpHeaders): string {
  const names = headerNames(all)
  return `The response has no ${name} header. It has ${listed(names) || 'none'}.${didYouMean(name, names)}`
}
