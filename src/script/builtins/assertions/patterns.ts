import { atKey, eachPart } from '../../../core/errors.ts'
import { parseTree, toSourceFile } from '../../../core/files.ts'
import { isNumber, isNumberText, parseNumber } from '../../../core/json/numbers.ts'
import { isContainer, type Json, mapScalars, type Path } from '../../../core/json/value.ts'
import { fromData } from '../../../core/match/compile.ts'
import { matches } from '../../../core/match/match.ts'
import { hasTest, type Pattern, usesTest } from '../../../core/match/pattern.ts'
import type { Context } from '../../../core/plugin.ts'
import { compileJsonPath } from '../../../core/query/json-path-syntax.ts'
import { select } from '../../../core/query/json-path.ts'
import { compileXPath, selectXml } from '../../../core/query/xpath.ts'
import { anyJson, named, recordOf, validated } from '../../../core/shape.ts'
import { rejectNotOfScalar } from '../../lint/arguments.ts'
import { typeHints } from '../../lint/hints.ts'
import {
  expectsAbsence,
  warnOfEmptyChecks,
  warnOfMissingParent,
  warnOfNodeCount,
} from '../../lint/patterns.ts'
import { warnOfRepeatedKey } from '../../lint/warnings.ts'
import { expandJsonPath, expandXPath } from '../../placeholders/embed.ts'
import { builtIn, isReference } from '../key.ts'
import { arrayMode, arrays, expectMatch, readPattern, validatePattern } from '../matching.ts'
import { describeXml, fromSchema, missingXmlParent, sourceValue, xmlDocument } from '../selection.ts'

export const match = builtIn<void>({
  description:
    'Asserts that the body matches this pattern. Objects may have extra properties, and operators such as {"$gt": 0} test a value.',
  schema: anyJson,
  companionSchemas: { arrays },
  validate: validatePattern,
  async run(argument, context) {
    const value = context.response.json()
    warnOfRepeatedKey(context)
    const pattern = isReference(argument)
      ? await readFromFile(argument, context)
      : readPattern(argument, context)
    warnOfEmptyChecks(pattern, value, context.warn)
    expectMatch(pattern, { root: '$', value, hints: () => typeHints(argument, value, context) }, context)
  },
})

/** Only the author's own files can contain operators. Anything that came from a server is treated as data. */
async function readFromFile(reference: string, context: Context): Promise<Pattern> {
  const { isData, location, bytes, json } = await context.read(reference)
  return isData
    ? fromData(json(), arrayMode(context))
    : readPattern(parseTree(toSourceFile(location, bytes)).value, context)
}

const pathsSchema = named('an object that maps paths to patterns', recordOf(anyJson, 1))

function validatePaths(compile: (path: string) => unknown): (argument: Json) => void {
  return (argument) => {
    for (const [path, pattern] of Object.entries(validated(pathsSchema, argument))) {
      atKey(path, () => {
        if (!path.includes('{')) compile(path)
        validatePattern(pattern)
      })
    }
  }
}

export const jsonPath = builtIn<void>({
  description:
    'Asserts that the result of each JSONPath matches its pattern. A path that can select several values returns an array.',
  schema: pathsSchema,
  companionSchemas: { arrays, from: fromSchema },
  validate: validatePaths(compileJsonPath),
  run(argument, context) {
    const document = sourceValue(context)
    eachPart(Object.entries(validated(pathsSchema, argument)), (written, key) => {
      const path = expandJsonPath(key, context)
      const pattern = readPattern(written, context)
      const warn = warnAt(key, context)
      const { isSingular, values, locations, gap, stop } = select(path, document)
      if (!isSingular) rejectNotOfScalar(path, pattern)
      const isAbsent = stop && (stop.deadEnd !== undefined || hasTest(pattern, '$absent'))
      const value = isSingular ? values[0] : isAbsent ? undefined : values
      const hasGap = gap !== undefined
      if (stop?.missingParent && matches(pattern, value, hasGap) === 'yes')
        warnOfMissingParent(path, stop.missingParent, warn)
      warnOfEmptyChecks(pattern, value, warn)
      const showsGap = hasGap && (stop !== undefined || usesTest(pattern, '$each'))
      const explain = (): string =>
        value === undefined ? `${path} selects nothing. ${stop?.deadEnd ?? ''}`.trim() : ''
      const hints = (): string[] => [
        ...(showsGap && value !== undefined
          ? [`An element lacks this path: ${gap} To skip such elements, use a filter.`]
          : []),
        ...typeHints(written, value, context),
      ]
      const locate = (inner: Path): Path | undefined => {
        const [index, ...rest] = isSingular ? [0, ...inner] : inner
        const location = typeof index === 'number' ? locations[index] : undefined
        return location && [...location, ...rest]
      }
      expectMatch(
        pattern,
        { root: path, value, hasGap, locate, explain, hints, isLikelyTypo: stop?.isLikelyTypo },
        context,
      )
    })
  },
})

export const xpath = builtIn<void>({
  description:
    'Asserts that the result of each XPath matches its pattern. A name without a prefix matches in any namespace.',
  schema: pathsSchema,
  companionSchemas: { arrays, from: fromSchema },
  validate: validatePaths(compileXPath),
  run(argument, context) {
    const document = xmlDocument(context)
    eachPart(Object.entries(validated(pathsSchema, argument)), (written, key) => {
      const path = expandXPath(key, context)
      const pattern = readPattern(written, context)
      const warn = warnAt(key, context)
      const found = selectXml(path, document)
      const value = convertFor(pattern, found)
      const missingParent = value === undefined && expectsAbsence(pattern) && missingXmlParent(path, document)
      if (missingParent) warnOfMissingParent(path, missingParent, warn)
      if (Array.isArray(found)) warnOfNodeCount(path, pattern, found.length, warn)
      warnOfEmptyChecks(pattern, value, warn)
      const explain = (): string =>
        value === undefined ? `${path} selects nothing. ${describeXml(path, document)}` : ''
      expectMatch(pattern, { root: path, value, explain }, context)
    })
  },
})

function warnAt(key: string, context: Context): Context['warn'] {
  return (code, message, path = []) => context.warn(code, message, [key, ...path])
}

/** XML has only text, so the result is converted to the types that the pattern expects. */
function convertFor(pattern: Pattern, found: Json): Json | undefined {
  if (!Array.isArray(found)) return found
  const value = found.length === 0 ? undefined : expectsArray(pattern) || found.length > 1 ? found : found[0]
  if (value === undefined) return value
  const hasNumber = mentions(pattern.shown, isNumber, /number|integer/)
  const hasBoolean = mentions(pattern.shown, (scalar) => typeof scalar === 'boolean', /boolean/)
  return mapScalars(value, (text) => {
    if (hasBoolean && (text === 'true' || text === 'false')) return text === 'true'
    return hasNumber && typeof text === 'string' && isNumberText(text) ? parseNumber(text) : text
  })
}

function expectsArray(pattern: Pattern): boolean {
  if (pattern.kind !== 'tests') return pattern.kind === 'list'
  return pattern.tests.some(({ element, negated }) => element ?? (negated && expectsArray(negated)))
}

function mentions(shown: Json, isOfType: (scalar: Json) => boolean, typeNames: RegExp): boolean {
  if (!isContainer(shown)) return isOfType(shown)
  return Object.entries(shown).some(([key, part]) =>
    key === '$type'
      ? typeNames.test(String(part))
      : key !== '$length' && key !== '$absent' && mentions(part, isOfType, typeNames),
  )
}
