import type { Credentials } from '../../http/credentials.ts'
import type { Context } from '../../script/plugin.ts'
import { ScriptError } from '../../source/errors.ts'
import type { Json } from '../../source/json.ts'
import { described, filledText, named, read } from '../../source/shape.ts'
import { builtIn, companion } from '../key.ts'
import { credential } from './login.ts'

export const bearer = builtIn<Credentials>({
  about: 'Sends this token as "Authorization: Bearer …".',
  takes: named('the token, as in {"bearer": "{token}"}', credential),
  run: (argument, context) => ({
    headers: { Authorization: `Bearer ${tokenOf(argument, context).replace(/^Bearer +/i, '')}` },
  }),
})

export const apiKey = builtIn<Credentials>({
  about: 'Sends this key in the named "header" or "query" parameter.',
  takes: named('the key, as in {"apiKey": "{env:API_KEY}", "header": "X-Api-Key"}', credential),
  beside: {
    header: described('The header to send the key in.', filledText),
    query: described('The query parameter to send the key in.', filledText),
  },
  validate(_, { header, query }) {
    if ((header === undefined) === (query === undefined)) {
      throw new ScriptError(
        '"apiKey" needs either "header" or "query" beside it, such as "header": "X-Api-Key".',
      )
    }
  },
  run(argument, context) {
    const key = tokenOf(argument, context)
    const header = companion(context, 'header', filledText)
    return header
      ? { headers: { [header]: key } }
      : { query: { [companion(context, 'query', filledText) ?? '']: key } }
  },
})

/** A token read from a file or a text body often ends in a line break. */
function tokenOf(argument: Json, context: Context): string {
  const token = String(read(credential, context.expand(argument))).trim()
  if (token === '')
    throw new ScriptError(
      `The credential is empty${argument === '' ? '' : `: ${String(argument)} has no text`}.`,
    )
  context.mask(token)
  return token
}
