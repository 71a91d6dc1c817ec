import { pathToFileURL } from 'node:url'
import { eachPart } from '../../../core/errors.ts'
import { type Json, toArray } from '../../../core/json/value.ts'
import { isUrl } from '../../../core/paths.ts'
import type { Context } from '../../../core/plugin.ts'
import { expectThat } from '../../../core/report/expect.ts'
import { compileSchema, type SchemaDocument } from '../../../core/schema/compile.ts'
import { describeViolations } from '../../../core/schema/violations.ts'
import { anyJson, described, named, nonEmptyString, oneOf, recordOf } from '../../../core/shape.ts'
import { readSchemaFile } from '../../placeholders/schema-file.ts'
import { readNamedJson } from '../content.ts'
import { builtIn, companion, isReference } from '../key.ts'
import { variableNames } from './logic.ts'

export const schemaAssertion = builtIn<void>({
  description: 'Validates the body, or the variables named in "values", against this JSON Schema.',
  schema: named('a schema, the name of a variable or "@file"', oneOf(recordOf(anyJson, 1), nonEmptyString)),
  companionSchemas: {
    values: described('The variables to validate instead of the body.', variableNames),
    value: described('An alias for "values".', variableNames),
  },
  async run(argument, context) {
    const names = ['values', 'value'].flatMap((key) => toArray(companion(context, key, variableNames) ?? []))
    const subjects =
      names.length > 0
        ? names.map((name) => [name, context.variables.require(name)] as const)
        : [['Response body', context.response.json()] as const]
    const document = await documentOf(argument, context)
    const violationsOf = await compileSchema(document, (location) => load(location, context), {
      warn: context.warn,
    })
    eachPart(
      subjects.map((subject) => ['values', subject]),
      ([name, value]) => {
        const violations = violationsOf(value)
        const explain = (): string => `${name} does not match the schema: ${describeViolations(violations)}`
        expectThat(context.expect, violations.length === 0, explain)
      },
    )
  },
})

async function documentOf(argument: Json, context: Context): Promise<SchemaDocument> {
  if (!isReference(argument)) return { schema: await readNamedJson(argument, context) }
  const resource = await context.read(argument)
  return {
    schema: readSchemaFile(resource, context),
    url: isUrl(resource.location) ? resource.location : pathToFileURL(resource.location).href,
  }
}

/** A `$ref` is a plain path: braces in it are not placeholders. */
async function load(location: string, context: Context): Promise<Json> {
  const resource = await context.read(`@${location.replaceAll('{', '{U+007B}')}`)
  return readSchemaFile(resource, context)
}
