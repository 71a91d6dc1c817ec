import { atKey, responseError, ScriptError } from '../../../core/errors.ts'
import type { Json } from '../../../core/json/value.ts'
import type { Context } from '../../../core/plugin.ts'
import { compileJsonPath } from '../../../core/query/json-path-syntax.ts'
import { select } from '../../../core/query/json-path.ts'
import { selectXml } from '../../../core/query/xpath.ts'
import { compileRegex, execRegex } from '../../../core/regex.ts'
import {
  arrayOf,
  named,
  nonEmptyString,
  recordOf,
  type Shape,
  string,
  validated,
} from '../../../core/shape.ts'
import { pluralize, quote } from '../../../core/wording.ts'
import { expandJsonPath, expandRegex, expandXPath } from '../../placeholders/embed.ts'
import { code, readCode, validateCode } from '../content.ts'
import { bindEach, builtIn } from '../key.ts'
import { describeXml, fromSchema, sourceValue, xmlDocument } from '../selection.ts'

const pathsSchema = (example: string): Shape<Record<string, string>> =>
  named(
    'an object that maps variables to paths',
    recordOf(named(`a path such as "${example}"`, nonEmptyString), 1),
  )
const jsonPathsSchema = pathsSchema('$.id')

export const bindJsonPath = builtIn<void>({
  description:
    'Binds each variable to the result of its JSONPath. A path that can select several values returns an array.',
  schema: jsonPathsSchema,
  companionSchemas: { from: fromSchema },
  validate(argument) {
    for (const [name, path] of Object.entries(validated(jsonPathsSchema, argument))) {
      if (!path.includes('{')) atKey(name, () => compileJsonPath(path))
    }
  },
  run: (argument, context) =>
    bindEach(context, validated(jsonPathsSchema, argument), (path) =>
      find(expandJsonPath(path, context), context),
    ),
})

function find(path: string, context: Context): Json {
  const { isSingular, values, gap, stop } = select(path, sourceValue(context))
  // `$.items[*]` on an empty array is a valid, empty result. A filter or a key that matches nothing is an error.
  if (stop && !stop.isAllOfEmptyArray)
    throw responseError(`${path} selects nothing. ${stop.deadEnd ?? gap ?? ''}`.trim())
  return isSingular ? (values[0] ?? null) : values
}

const xpathsSchema = pathsSchema('/order/id')

export const bindXPath = builtIn<void>({
  description:
    'Binds each variable to the text that its XPath selects, or to an array if it selects several nodes.',
  schema: xpathsSchema,
  companionSchemas: { from: fromSchema },
  run(argument, context) {
    bindEach(context, validated(xpathsSchema, argument), (written) => {
      const [path, document] = [expandXPath(written, context), xmlDocument(context)]
      const found = selectXml(path, document)
      if (!Array.isArray(found)) return found
      const [first, second] = found
      if (first === undefined) throw responseError(`${path} selects nothing. ${describeXml(path, document)}`)
      return second === undefined ? first : found
    })
  },
})

const patternSchema = named('[string, regex, "variable", …]', arrayOf(string, 3))

export const bindPattern = builtIn<void>({
  description:
    'Takes [string, regex, "variable", …]. Matches the whole string, and binds one variable per capture group.',
  schema: patternSchema,
  run(argument, context) {
    const [subject = '', source = '', ...names] = validated(patternSchema, argument)
    bindGroups(() => [context.expandText(subject)], source, names, context)
  },
})

export function bindGroups(
  readSubjects: () => string[],
  written: string,
  names: readonly string[],
  context: Context,
): void {
  try {
    const subjects = readSubjects()
    const subject = subjects.join(', ')
    const source = expandRegex(written, context)
    const match = subjects.map((each) => execRegex(compileRegex(source, 'whole'), each)).find(Boolean)
    if (!match)
      throw responseError(`The regex ${quote(source)} does not match the whole of ${quote(subject)}.`)
    if (match.length <= names.length) {
      throw new ScriptError(
        `The regex has ${pluralize(match.length - 1, 'capture group')}, too few for ${pluralize(names.length, 'variable')}.`,
      )
    }
    for (const [index, name] of names.entries()) {
      const group = match[index + 1]
      if (group === undefined)
        throw responseError(
          `The capture group for ${quote(name)} did not match any part of ${quote(subject)}.`,
        )
      context.variables.set(name, group)
    }
  } catch (error) {
    for (const name of names) context.variables.delete(name)
    throw error
  }
}

const expressionsSchema = named('an object that maps variables to expressions', recordOf(code, 1))

export const bindExpression = builtIn<void>({
  description: 'Binds each variable to the value of its expression, in order.',
  schema: expressionsSchema,
  validate(argument) {
    for (const [name, source] of Object.entries(validated(expressionsSchema, argument)))
      atKey(name, () => validateCode(source))
  },
  async run(argument, context) {
    for (const [name, written] of Object.entries(validated(expressionsSchema, argument))) {
      const source = await readCode(written, context).catch((error: unknown) => {
        context.variables.delete(context.expandText(name))
        throw error
      })
      bindEach(context, { [name]: source }, context.evaluate)
    }
  },
})
