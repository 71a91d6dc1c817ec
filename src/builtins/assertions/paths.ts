import { within } from '../../expression/expand.ts'
import type { Pattern } from '../../match/pattern.ts'
import { compileJsonPath, explainDeadEnd, select } from '../../schema/json-path.ts'
import { compileXPath, selectXml } from '../../schema/xpath.ts'
import { ScriptError } from '../../source/errors.ts'
import { isNumber, parseNumber, spellsNumber } from '../../source/exact-number.ts'
import { isContainer, type Json, mapScalars, memberOf } from '../../source/json.ts'
import { anyJson, mapOf, named, read } from '../../source/shape.ts'
import { preview } from '../../source/wording.ts'
import { builtIn } from '../key.ts'
import { arrays, expectMatch, readPattern, validatePattern } from '../matching.ts'
import { eachPart } from '../parts.ts'
import { expandJsonPath, source, sourceValue } from '../selection.ts'
import { describeXml, expandXPath, xmlDocument } from '../xml.ts'
import { typeHints } from './json.ts'

const takes = named('paths with their patterns', mapOf(anyJson, 1))

function validatePaths(compile: (path: string) => unknown): (argument: Json) => void {
  return (argument) => {
    for (const [path, pattern] of Object.entries(read(takes, argument))) {
      within(path, () => {
        if (!path.includes('{')) compile(path)
        validatePattern(pattern)
      })
    }
  }
}

export const jsonPath = builtIn<void>({
  about: 'What each JSONPath finds fits its pattern: a value for a singular path, else a list.',
  takes,
  beside: { arrays, from: source },
  validate: validatePaths(compileJsonPath),
  run(argument, context) {
    const document = sourceValue(context)
    eachPart(Object.entries(read(takes, argument)), (written, key) => {
      const path = expandJsonPath(key, context)
      const pattern = readPattern(written, context)
      const { isSingular, values } = select(path, document)
      if (!isSingular) refuseNotOfScalar(path, pattern)
      const deadEnd = values.length === 0 ? explainDeadEnd(path, document) : undefined
      const isAbsent = values.length === 0 && (deadEnd !== undefined || hasTest(pattern, '$absent'))
      const value = isSingular ? values[0] : isAbsent ? undefined : values
      const explain = (): string =>
        value === undefined
          ? `${path} finds nothing. ${deadEnd ?? ''}`.trim()
          : [`${path} does not fit its pattern.`, ...typeHints(written, value, context)].join('\n')
      expectMatch(pattern, { root: path, value, explain }, context)
    })
  },
})

export const xpath = builtIn<void>({
  about: 'What each XPath finds fits its pattern. A default namespace needs no prefix.',
  takes,
  beside: { arrays, from: source },
  validate: validatePaths(compileXPath),
  run(argument, context) {
    const document = xmlDocument(context)
    eachPart(Object.entries(read(takes, argument)), (written, key) => {
      const path = expandXPath(key, context)
      const pattern = readPattern(written, context)
      const value = inTermsOf(pattern, selectXml(path, document))
      const explain = (): string =>
        value === undefined
          ? `${path} finds nothing. ${describeXml(path, document)}`
          : `${path} does not fit its pattern.`
      expectMatch(pattern, { root: path, value, explain }, context)
    })
  },
})

function refuseNotOfScalar(path: string, pattern: Pattern): void {
  const banned = hasTest(pattern, '$not') ? memberOf(pattern.shown, '$not') : undefined
  if (banned === undefined || isContainer(banned)) return
  throw new ScriptError(
    `${path} gives a list, which never equals ${preview(banned)}. Write {"$not": {"$contains": ${preview(banned)}}}.`,
  )
}

function hasTest(pattern: Pattern, ...names: string[]): boolean {
  return pattern.kind === 'tests' && pattern.tests.some(({ name }) => names.includes(name))
}

/** XML has neither numbers nor lists, so the pattern says which is meant. */
function inTermsOf(pattern: Pattern, found: Json): Json | undefined {
  if (!Array.isArray(found)) return found
  const wantsList = pattern.kind === 'list' || hasTest(pattern, '$each')
  const value = found.length === 0 ? undefined : wantsList || found.length > 1 ? found : found[0]
  if (value === undefined || !mentionsNumber(pattern.shown)) return value
  return mapScalars(value, (text) =>
    typeof text === 'string' && spellsNumber(text) ? parseNumber(text) : text,
  )
}

function mentionsNumber(shown: Json): boolean {
  if (!isContainer(shown)) return isNumber(shown)
  return Object.entries(shown).some(([key, part]) =>
    key === '$type' ? /number|integer/.test(String(part)) : key !== '$length' && mentionsNumber(part),
  )
}
