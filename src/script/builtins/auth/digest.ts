import { DigestSigner, type Nonce } from '../../../core/http/digest.ts'
import type { SigningCredentials } from '../../../core/http/messages.ts'
import type { Context } from '../../../core/plugin.ts'
import { boolean, validated } from '../../../core/shape.ts'
import { builtIn } from '../key.ts'
import { LOGIN_KEYS, readLogin } from './credentials.ts'

export const digest = builtIn<SigningCredentials>({
  description: 'Uses HTTP Digest authentication, with "login" and "password" or the entry in .netrc.',
  schema: boolean,
  companionSchemas: LOGIN_KEYS,
  run(argument, context) {
    if (!validated(boolean, context.expand(argument))) return {}
    const { url } = context.request
    const user = readLogin(url, context)
    const key = JSON.stringify(['digest', new URL(url).origin, user])
    return { signer: new DigestSigner(user, spareNonces(key, context)) }
  },
})

function spareNonces(key: string, { memory }: Context): Nonce[] {
  const known = memory.get(key)
  const nonces: Nonce[] = Array.isArray(known) ? known : []
  memory.set(key, nonces)
  return nonces
}
