import { atKey, eachPart } from '../../../core/errors.ts'
import { parseTree, toSourceFile } from '../../../core/files.ts'
import { isNumber, isNumberText, parseNumber } from '../../../core/json/numbers.ts'
import { isContainer, type Json, mapScalars } from '../../../core/json/value.ts'
import { fromData } from '../../../core/match/compile.ts'
import { hasTest, type Pattern } from '../../../core/match/pattern.ts'
import type { Context } from '../../../core/plugin.ts'
import { compileJsonPath, explainDeadEnd, select } from '../../../core/query/json-path.ts'
import { compileXPath, selectXml } from '../../../core/query/xpath.ts'
import { anyJson, named, recordOf, validated } from '../../../core/shape.ts'
import { rejectNotOfScalar } from '../../lint/arguments.ts'
import { typeHints } from '../../lint/hints.ts'
import { expandJsonPath, expandXPath } from '../../placeholders/embed.ts'
import { builtIn, isReference } from '../key.ts'
import { arrayMode, arrays, expectMatch, readPattern, validatePattern } from '../matching.ts'
import { describeXml, fromSchema, sourceValue, xmlDocument } from '../selection.ts'

export const match = builtIn<void>({
  description:
    'Asserts that the body matches this pattern. Objects may have extra properties, and operators such as {"$gt": 0} test a value.',
  schema: anyJson,
  companionSchemas: { arrays },
  validate: validatePattern,
  async run(argument, context) {
    const value = context.response.json()
    const pattern = isReference(argument)
      ? await readFromFile(argument, context)
      : readPattern(argument, context)
    const explain = (): string =>
      ['Response body does not match.', ...typeHints(argument, value, context)].join('\n')
    expectMatch(pattern, { root: '$', value, explain }, context)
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
      const { isSingular, values } = select(path, document)
      if (!isSingular) rejectNotOfScalar(path, pattern)
      const deadEnd = values.length === 0 ? explainDeadEnd(path, document) : undefined
      const isAbsent = values.length === 0 && (deadEnd !== undefined || hasTest(pattern, '$absent'))
      const value = isSingular ? values[0] : isAbsent ? undefined : values
      const explain = (): string =>
        value === undefined
          ? `${path} selects nothing. ${deadEnd ?? ''}`.trim()
          : [`${path} does not match.`, ...typeHints(written, value, context)].join('\n')
      expectMatch(pattern, { root: path, value, explain }, context)
    })
  },
})

export const xpath = builtIn<void>({
  description:
    'Asserts that the result of each XPath matches its pattern. A default namespace needs no prefix.',
  schema: pathsSchema,
  companionSchemas: { arrays, from: fromSchema },
  validate: validatePaths(compileXPath),
  run(argument, context) {
    const document = xmlDocument(context)
    eachPart(Object.entries(validated(pathsSchema, argument)), (written, key) => {
      const path = expandXPath(key, context)
      const pattern = readPattern(written, context)
      const value = convertFor(pattern, selectXml(path, document))
      const explain = (): string =>
        value === undefined
          ? `${path} selects nothing. ${describeXml(path, document)}`
          : `${path} does not match.`
      expectMatch(pattern, { root: path, value, explain }, context)
    })
  },
})

/** XML has neither numbers nor arrays, so the result is converted to the type that the pattern expects. */
function convertFor(pattern: Pattern, found: Json): Json | undefined {
  if (!Array.isArray(found)) return found
  const expectsArray = pattern.kind === 'list' || hasTest(pattern, '$each')
  const value = found.length === 0 ? undefined : expectsArray || found.length > 1 ? found : found[0]
  if (value === undefined || !mentionsNumber(pattern.shown)) return value
  return mapScalars(value, (text) =>
    typeof text === 'string' && isNumberText(text) ? parseNumber(text) : text,
  )
}

function mentionsNumber(shown: Json): boolean {
  if (!isContainer(shown)) return isNumber(shown)
  return Object.entries(shown).some(([key, part]) =>
    key === '$type' ? /number|integer/.test(String(part)) : key !== '$length' && mentionsNumber(part),
  )
}
