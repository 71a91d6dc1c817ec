import { responseError } from '../../../core/errors.ts'
import { type Credentials, type HttpResponse, statusLine } from '../../../core/http/messages.ts'
import type { Context } from '../../../core/plugin.ts'
import { named, nonEmptyString, string, validated } from '../../../core/shape.ts'
import { builtIn } from '../key.ts'
import { LOGIN_KEYS, postForm, readLogin, serverOf } from './credentials.ts'

export const cas = builtIn<Credentials>({
  description: 'Logs in once at this CAS REST tickets URL, then gets a service ticket for each request.',
  schema: named('the tickets URL', nonEmptyString),
  companionSchemas: LOGIN_KEYS,
  async run(argument, context) {
    const url = context.expandText(validated(string, argument))
    const { login, password } = readLogin(serverOf(url, context), context)
    const key = JSON.stringify(['cas', url, login, password])
    const askFor = (grantingUrl: string): Promise<HttpResponse> =>
      postForm(context, grantingUrl, [['service', context.request.url]])

    const cached = context.memory.get(key)
    let response = typeof cached === 'string' ? await askFor(cached) : undefined
    // The cached ticket-granting ticket may have expired.
    if (response?.status !== 200) {
      const grantingUrl = await logIn(url, login, password, context)
      context.memory.set(key, grantingUrl)
      response = await askFor(grantingUrl)
    }
    const ticket = response.text().trim()
    if (response.status !== 200 || !/^\S+$/.test(ticket))
      throw responseError(`CAS returned no service ticket: ${statusLine(response)}.`)
    return { query: { ticket }, singleUse: true }
  },
})

async function logIn(url: string, login: string, password: string, context: Context): Promise<string> {
  const response = await postForm(context, url, [
    ['username', login],
    ['password', password],
  ])
  const location = response.headers.get('location')
  if (response.status >= 300)
    throw responseError(`The CAS login was rejected: ${statusLine(response)}. Check the login and password.`)
  if (location === undefined)
    throw responseError('The CAS login response has no Location header with a granting ticket.')
  const grantingUrl = new URL(location, response.url)
  context.mask(grantingUrl.pathname.split('/').at(-1) ?? '')
  return grantingUrl.href
}
