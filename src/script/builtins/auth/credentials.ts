import { ScriptError } from '../../../core/errors.ts'
import { basicCredentials, type Credentials, type HttpResponse } from '../../../core/http/messages.ts'
import { encodePairs, type Pair } from '../../../core/http/url.ts'
import type { Json } from '../../../core/json/value.ts'
import type { Context } from '../../../core/plugin.ts'
import {
  boolean,
  described,
  named,
  nonEmptyString,
  number,
  oneOf,
  string,
  validated,
} from '../../../core/shape.ts'
import { FORM_TYPE } from '../bodies/simple.ts'
import { builtIn, companion } from '../key.ts'
import { Netrc } from './netrc.ts'

export const credential = named('a string', oneOf(string, number))

export const LOGIN_KEYS = {
  login: described('The user name. If omitted, it is read from .netrc.', credential),
  user: described('An alias for "login".', credential),
  password: described('The password. If omitted, it is read from .netrc.', credential),
}

export function credentialOf(context: Context, name: string): string | undefined {
  return companion(context, name, credential)?.toString()
}

export function loginOf(context: Context): string | undefined {
  return credentialOf(context, 'login') ?? credentialOf(context, 'user')
}

/** Reads the login and password from the script. Whichever is omitted comes from the `.netrc` entry for `url`. */
export function readLogin(url: string, context: Context): { login: string; password: string } {
  const given = loginOf(context)
  const netrc = new Netrc(url, context, given)
  const login = given ?? netrc.require('login')
  const password = credentialOf(context, 'password') ?? netrc.require('password')
  context.mask(password)
  return { login, password }
}

/** Returns the URL to look up in `.netrc`. A relative login URL is on the API's own host. */
export function serverOf(url: string, context: Context): string {
  return URL.canParse(url) ? url : context.request.url
}

export function postForm(
  context: Context,
  url: string,
  pairs: readonly Pair[],
  headers: Record<string, string> = {},
): Promise<HttpResponse> {
  return context.send({
    method: 'POST',
    url,
    headers: { 'Content-Type': FORM_TYPE, ...headers },
    body: encodePairs(pairs),
  })
}

export const basic = builtIn<Credentials>({
  description: 'Uses HTTP Basic authentication, with "login" and "password" or the entry in .netrc.',
  schema: boolean,
  companionSchemas: LOGIN_KEYS,
  run(argument, context) {
    if (!validated(boolean, context.expand(argument))) return {}
    const { login, password } = readLogin(context.request.url, context)
    return { headers: { Authorization: basicCredentials(login, password) } }
  },
})

export const bearer = builtIn<Credentials>({
  description: 'Sends this token as "Authorization: Bearer …".',
  schema: named('the token, as in {"bearer": "{token}"}', credential),
  run: (argument, context) => ({
    headers: { Authorization: `Bearer ${tokenOf(argument, context).replace(/^Bearer +/i, '')}` },
  }),
})

export const apiKey = builtIn<Credentials>({
  description: 'Sends this key in the named "header" or "query" parameter.',
  schema: named('the key, as in {"apiKey": "{env:API_KEY}", "header": "X-Api-Key"}', credential),
  companionSchemas: {
    header: described('The header to send the key in.', nonEmptyString),
    query: described('The query parameter to send the key in.', nonEmptyString),
  },
  validate(_, { header, query }) {
    if ((header === undefined) === (query === undefined))
      throw new ScriptError(
        '"apiKey" needs either "header" or "query" next to it, such as "header": "X-Api-Key".',
      )
  },
  run(argument, context) {
    const key = tokenOf(argument, context)
    const header = companion(context, 'header', nonEmptyString)
    return header
      ? { headers: { [header]: key } }
      : { query: { [companion(context, 'query', nonEmptyString) ?? '']: key } }
  },
})

/** A token read from a file or a text body often ends in a line break. */
function tokenOf(argument: Json, context: Context): string {
  const token = String(validated(credential, context.expand(argument))).trim()
  if (token === '')
    throw new ScriptError(
      `The credential is empty${argument === '' ? '' : `: ${String(argument)} is blank`}.`,
    )
  context.mask(token)
  return token
}
