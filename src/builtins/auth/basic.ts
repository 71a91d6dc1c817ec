import type { Credentials } from '../../http/credentials.ts'
import { basicCredentials } from '../../http/headers.ts'
import { boolean, read } from '../../source/shape.ts'
import { builtIn } from '../key.ts'
import { LOGIN_KEYS, readLogin } from './login.ts'

export const basic = builtIn<Credentials>({
  about: 'HTTP Basic authentication, with "login" and "password" or from .netrc.',
  takes: boolean,
  beside: LOGIN_KEYS,
  run(argument, context) {
    if (!read(boolean, context.expand(argument))) return {}
    const { login, password } = readLogin(context.request.url, context)
    return { headers: { Authorization: basicCredentials(login, password) } }
  },
})
