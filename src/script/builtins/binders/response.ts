import { ScriptError } from '../../../core/errors.ts'
import { isDeletion, parseCookies } from '../../../core/http/cookies.ts'
import type { HttpResponse } from '../../../core/http/messages.ts'
import { stringifyJson } from '../../../core/json/convert.ts'
import { type Json, toArray } from '../../../core/json/value.ts'
import { arrayOf, named, nonEmptyString, oneOf, recordOf, string, validated } from '../../../core/shape.ts'
import { didYouMean, formatList, quote } from '../../../core/wording.ts'
import { describeMissingHeader } from '../assertions/response.ts'
import { bindEach, type BuiltIn, builtIn, isReference } from '../key.ts'
import { bindGroups } from './values.ts'

function bodyBinder(
  what: string,
  value: (response: HttpResponse) => Json,
  content: (response: HttpResponse) => string | Uint8Array,
): BuiltIn<void> {
  return builtIn({
    description: `Binds the body as ${what} to this variable. "@file" writes it instead, and "@-" prints it.`,
    schema: named('the name of a variable, "@file" or "@-"', nonEmptyString),
    run(argument, context) {
      if (!isReference(argument))
        return bindEach(context, { [String(argument)]: context }, ({ response }) => value(response))
      if (context.companions.secret === true) context.mask(value(context.response))
      context.write(argument, content(context.response))
    },
  })
}

export const bindJson = bodyBinder(
  'JSON',
  (response) => response.json(),
  (response) => `${stringifyJson(response.json(), '  ')}\n`,
)
export const bindText = bodyBinder(
  'text',
  (response) => response.text(),
  (response) => response.text(),
)
export const bindBinary = bodyBinder(
  'a list of bytes',
  ({ bytes }) => [...bytes],
  ({ bytes }) => bytes,
)

const selector = named(
  '"Name" or ["Name", pattern, "variable", …]',
  oneOf(nonEmptyString, arrayOf(string, 1)),
)
const headersSchema = named('variables with their header names', recordOf(selector, 1))

export const bindHeaders = builtIn<void>({
  description:
    'Binds each variable to a header. ["Name", pattern, "variable", …] also binds the groups of a match.',
  schema: headersSchema,
  run(argument, context) {
    bindEach(context, validated(headersSchema, argument), (part) => {
      const [written = '', pattern, ...groups] = toArray(part)
      const readHeader = (): string => {
        const name = context.expandText(written)
        const value = context.response.headers.get(name)
        if (value === undefined) throw new ScriptError(describeMissingHeader(name, context.response.headers))
        return value
      }
      if (pattern !== undefined) bindGroups(readHeader, pattern, groups, context)
      return readHeader()
    })
  },
})

const cookiesSchema = named('variables with their cookie names', recordOf(nonEmptyString, 1))

export const bindCookies = builtIn<void>({
  description:
    "Binds each variable to a cookie that the response sets, or that the file's jar holds for its URL.",
  schema: cookiesSchema,
  run(argument, context) {
    bindEach(context, validated(cookiesSchema, argument), (written) => {
      const { url, headers } = context.response
      const all = new Map(Object.entries(context.cookies(url)).filter(([, value]) => value !== ''))
      for (const line of headers.getAll('set-cookie')) {
        const [[key, content] = ['', '']] = parseCookies(line)
        if (isDeletion(line)) all.delete(key)
        else all.set(key, content)
      }
      const name = context.expandText(written)
      const value = all.get(name)
      if (value !== undefined) return value
      const there =
        all.size > 0 ? `There is ${formatList([...all.keys()].map(quote))}.` : 'There is none at all.'
      throw new ScriptError(`No cookie is named ${quote(name)}. ${there}${didYouMean(name, all.keys())}`)
    })
  },
})
