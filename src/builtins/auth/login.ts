import type { HttpResponse } from '../../http/messages.ts'
import { encodePairs, type Pair } from '../../http/query.ts'
import type { Context } from '../../script/plugin.ts'
import { described, named, number, oneOf, text } from '../../source/shape.ts'
import { FORM_TYPE } from '../bodies/form.ts'
import { companion } from '../key.ts'
import { Netrc } from './netrc.ts'

export const credential = named('text', oneOf(text, number))

export const LOGIN_KEYS = {
  login: described("The user's name. Left out, it comes from .netrc.", credential),
  user: described('The same as "login".', credential),
  password: described("The user's password. Left out, it comes from .netrc.", credential),
}

export function givenText(context: Context, name: string): string | undefined {
  return companion(context, name, credential)?.toString()
}

export function givenLogin(context: Context): string | undefined {
  return givenText(context, 'login') ?? givenText(context, 'user')
}

/** From the script, with what it leaves out from the `.netrc` entry for `url`. */
export function readLogin(url: string, context: Context): { login: string; password: string } {
  const given = givenLogin(context)
  const netrc = new Netrc(url, context, given)
  const login = given ?? netrc.require('login')
  const password = givenText(context, 'password') ?? netrc.require('password')
  context.mask(password)
  return { login, password }
}

/** Where the login server is, for `.netrc`. A relative URL is on the API's own host. */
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
