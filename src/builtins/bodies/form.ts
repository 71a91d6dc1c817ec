import { parsePlaceholders } from '../../expression/placeholders.ts'
import { encodePairs, type Pair, percentEncode } from '../../http/query.ts'
import { fieldValue } from '../../script/keys.ts'
import type { Body, Context } from '../../script/plugin.ts'
import { decodeText } from '../../source/decode.ts'
import { toText } from '../../source/json-text.ts'
import { type Json, toList } from '../../source/json.ts'
import { mapOf, named, oneOf, read, text } from '../../source/shape.ts'
import { readNamedJson } from '../content.ts'
import { builtIn, isReference } from '../key.ts'

export const FORM_TYPE = 'application/x-www-form-urlencoded'

const takes = named('fields, a variable, "@file" or encoded text', oneOf(mapOf(fieldValue), text))

export const form = builtIn<Body>({
  about:
    'Sends a URL-encoded form: these fields, those in a variable or "@file", or text that is already encoded.',
  takes,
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
    return resource.text().trim() === written ? written : fillEncoded(written, context)
  }
  if (typeof argument === 'string' && /^[^{]*=/.test(argument)) return fillEncoded(argument, context)
  return encodeFields(await readNamedJson(argument, context))
}

function encodeFields(value: Json): string {
  const fields = read(takes, value)
  if (typeof fields === 'string') return fields
  return encodePairs(
    Object.entries(fields).flatMap(([name, field]) =>
      toList(field ?? []).map((each): Pair => [name, toText(each)]),
    ),
  )
}

/** In `a={value}&b=2` the text is encoded already, and the value is not. */
function fillEncoded(written: string, context: Context): string {
  const parts = parsePlaceholders(written)
  return parts
    .map((part) => (typeof part === 'string' ? part : percentEncode(context.expandText(part.source))))
    .join('')
}
