import { atKey } from '../../../core/errors.ts'
import { encodePairs, type Pair } from '../../../core/http/url.ts'
import { stringifyJson, toText } from '../../../core/json/convert.ts'
import { type Json, type JsonObject, memberOf, toArray } from '../../../core/json/value.ts'
import type { Body, Context } from '../../../core/plugin.ts'
import { anyJson, named, objectOf, oneOf, recordOf, string, validated } from '../../../core/shape.ts'
import { decodeText } from '../../../core/syntax/encoding.ts'
import { fieldValue } from '../../keys.ts'
import { expandForm } from '../../placeholders/embed.ts'
import { binaryContent, readBinary, readNamedJson, readText, textContent } from '../content.ts'
import { builtIn, isReference } from '../key.ts'

export const jsonBody = builtIn<Body>({
  description: 'Sends JSON: an inline value, a variable or "@file".',
  schema: anyJson,
  run: async (argument, context) => ({
    content: stringifyJson(await readNamedJson(argument, context)),
    contentType: 'application/json',
  }),
})

export const textBody = builtIn<Body>({
  description: 'Sends UTF-8 text: a string, an array of lines or "@file".',
  schema: textContent,
  run: async (argument, context) => ({
    content: await readText(argument, context),
    contentType: 'text/plain; charset=utf-8',
  }),
})

export const binaryBody = builtIn<Body>({
  description: 'Sends binary data: an array of bytes or "@file".',
  schema: binaryContent,
  run: async (argument, context) => ({
    content: await readBinary(argument, context),
    contentType: 'application/octet-stream',
  }),
})

export const FORM_TYPE = 'application/x-www-form-urlencoded'

const formSchema = named(
  'an object, a variable, "@file" or an encoded string',
  oneOf(recordOf(fieldValue), string),
)

export const form = builtIn<Body>({
  description: 'Sends a URL-encoded form: an object of fields, a variable, "@file" or an encoded string.',
  schema: formSchema,
  run: async (argument, context) => ({
    content: await encodeForm(argument, context),
    contentType: FORM_TYPE,
  }),
})

async function encodeForm(argument: Json, context: Context): Promise<string> {
  if (isReference(argument)) {
    const resource = await context.read(argument)
    const written = decodeText(resource.bytes).trim()
    if (written.startsWith('{') && !/^\{[\w.]+\}/.test(written)) return encodeFields(resource.json())
    return resource.text().trim() === written ? written : expandForm(written, context)
  }
  if (typeof argument === 'string' && /^[^{]*=/.test(argument)) return expandForm(argument, context)
  return encodeFields(await readNamedJson(argument, context))
}

function encodeFields(value: Json): string {
  const fields = validated(formSchema, value)
  return typeof fields === 'string' ? fields : encodePairs(formPairs(fields))
}

/** A list repeats its field, and `null` omits it. */
export function formPairs(fields: JsonObject): Pair[] {
  return Object.entries(fields).flatMap(([name, field]) =>
    toArray(field ?? []).map((each): Pair => [name, toText(each)]),
  )
}

const graphqlSchema = objectOf({ query: textContent, variables: recordOf(anyJson), operationName: string }, [
  'query',
])

export const graphql = builtIn<Body>({
  description: 'Sends a GraphQL "query" with its "variables". Placeholders in the query are not expanded.',
  schema: graphqlSchema,
  async run(argument, context) {
    const written = atKey('query', () => validated(textContent, memberOf(argument, 'query')))
    const query = isReference(written)
      ? decodeText((await context.read(written)).bytes)
      : toArray(written).join('\n')
    const rest = Object.entries(validated(recordOf(anyJson), argument)).filter(([key]) => key !== 'query')
    const request = validated(graphqlSchema, {
      query,
      ...validated(recordOf(anyJson), context.expand(Object.fromEntries(rest))),
    })
    return { content: stringifyJson(request), contentType: 'application/json' }
  },
})
