import { responseError } from '../../../core/errors.ts'
import { isDeletion, parseCookies } from '../../../core/http/cookies.ts'
import type { HttpResponse } from '../../../core/http/messages.ts'
import { stringifyJson } from '../../../core/json/convert.ts'
import { type Json, toArray } from '../../../core/json/value.ts'
import { arrayOf, named, nonEmptyString, oneOf, recordOf, string, validated } from '../../../core/shape.ts'
import { didYouMean, formatList, quote } from '../../../core/wording.ts'
import { describeMissingHeader, regexSubjects } from '../assertions/response.ts'
import { bindEach, type BuiltIn, builtIn, isReference } from '../key.ts'
import { bindGroups } from './values.ts'

function bodyBinder(
  what: string,
  value: (response: HttpResponse) => Json,
  content: (response: HttpResponse) => string | Uint8Array,
): BuiltIn<void> {
  return builtIn({
    description: `Binds the body as ${what} to this variable. Use "@file" to write it to a file, or "@-" to print it.`,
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
  'an array of bytes',
  ({ bytes }) => [...bytes],
  ({ bytes }) => bytes,
)

const selector = named('"Name" or ["Name", regex, "variable", …]', oneOf(nonEmptyString, arrayOf(string, 1)))
const headersSchema = named('an object that maps variables to header names', recordOf(selector, 1))

export const bindHeaders = builtIn<void>({
  description:
    'Binds each variable to a header. ["Name", regex, "variable", …] also binds the capture groups of the regex.',
  schema: headersSchema,
  run(argument, context) {
    bindEach(context, validated(headersSchema, argument), (part) => {
      const [written = '', regex, ...groups] = toArray(part)
      const readHeader = (): string => {
        const name = context.expandText(written)
        const value = context.response.headers.get(name)
        if (value === undefined) throw responseError(describeMissingHeader(name, context.response.headers))
        return value
      }
      // `readHeader` throws if the header is missing.
      const readLines = (): string[] => (
        readHeader(),
        regexSubjects(context.expandText(written), context.response.headers)
      )
      if (regex !== undefined) bindGroups(readLines, regex, groups, context)
      return readHeader()
    })
  },
})

const cookiesSchema = named('an object that maps variables to cookie names', recordOf(nonEmptyString, 1))

export const bindCookies = builtIn<void>({
  description:
    'Binds each variable to a cookie that the response sets, or that the cookie jar has for its URL.',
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
      const available =
        all.size > 0 ? `Found ${formatList([...all.keys()].map(quote))}.` : 'There are no cookies.'
      throw responseError(`No cookie is named ${quote(name)}. ${available}${didYouMean(name, all.keys())}`)
    })
  },
})

export const bindEvents = builtIn<void>({
  description:
    'Binds the Server-Sent Events of a response that ends by itself, as an array of {event, id, data}.',
  schema: named('the name of a variable', nonEmptyString),
  async run(argument, context) {
    const { eventsIn } = await import('../../../core/streams/framing.ts')
    bindEach(context, { [String(argument)]: context }, ({ response }) => eventsIn(response))
  },
})
