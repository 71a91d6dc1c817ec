import { ScriptError } from '../../../core/errors.ts'
import { AwsSigner } from '../../../core/http/aws.ts'
import type { SigningCredentials } from '../../../core/http/messages.ts'
import type { Context } from '../../../core/plugin.ts'
import { described, named, nonEmptyString, string, validated } from '../../../core/shape.ts'
import { quote } from '../../../core/wording.ts'
import { builtIn } from '../key.ts'
import { credential, credentialOf } from './credentials.ts'

/** The only source of defaults. A profile or a metadata service could sign a test's call as someone unintended. */
const VARIABLES = {
  region: ['AWS_REGION', 'AWS_DEFAULT_REGION'],
  accessKeyId: ['AWS_ACCESS_KEY_ID'],
  secretAccessKey: ['AWS_SECRET_ACCESS_KEY'],
  sessionToken: ['AWS_SESSION_TOKEN'],
} as const

type Key = keyof typeof VARIABLES

const serviceName = named(
  'the name of the service, as in {"aws": "s3", "region": "eu-west-1"}',
  nonEmptyString,
)

export const aws = builtIn<SigningCredentials>({
  description:
    'Signs the request with AWS Signature Version 4 for this service, such as "s3" or "execute-api".',
  schema: serviceName,
  companionSchemas: {
    region: described('The AWS region. The default is AWS_REGION, or else AWS_DEFAULT_REGION.', string),
    accessKeyId: described('The access key ID. The default is AWS_ACCESS_KEY_ID.', credential),
    secretAccessKey: described('The secret access key. The default is AWS_SECRET_ACCESS_KEY.', credential),
    sessionToken: described(
      'The token of temporary credentials, or "" for none. The default is AWS_SESSION_TOKEN.',
      string,
    ),
  },
  run(argument, context) {
    const accessKeyId = required('accessKeyId', context)
    const secretAccessKey = required('secretAccessKey', context)
    const sessionToken = sessionTokenFor(accessKeyId, context)
    context.mask([accessKeyId, secretAccessKey, sessionToken, spacedHex(sessionToken)])
    const service = scopePart('service', validated(serviceName, context.expand(argument)))
    const region = scopePart('region', required('region', context))
    for (const [key, value] of Object.entries({ accessKeyId, sessionToken })) {
      if (/[^!-~]/.test(value))
        throw new ScriptError(`"${key}" has a space, a line break or a character outside ASCII in it.`, {
          path: [key],
        })
    }
    return { signer: new AwsSigner({ service, region, accessKeyId, secretAccessKey, sessionToken }) }
  },
})

function fromEnvironment(key: Key, { environment }: Context): string | undefined {
  return VARIABLES[key].map((name) => environment(name)?.trim()).find(Boolean)
}

function required(key: Key, context: Context): string {
  const value = credentialOf(context, key)?.trim() ?? fromEnvironment(key, context)
  if (value) return value
  throw new ScriptError(
    value === undefined
      ? `No "${key}" for "aws". Write it in "auth", or set ${VARIABLES[key][0]}.`
      : `"${key}" is empty.`,
    { path: [key] },
  )
}

/** A token is issued for one key, so the environment's is not sent with another key. */
function sessionTokenFor(accessKeyId: string, context: Context): string {
  const given = credentialOf(context, 'sessionToken')?.trim()
  if (given !== undefined) return given
  const isSameKey = (fromEnvironment('accessKeyId', context) ?? accessKeyId) === accessKeyId
  return (isSameKey && fromEnvironment('sessionToken', context)) || ''
}

function scopePart(key: 'service' | 'region', value: string): string {
  if (/^[\w.-]+$/.test(value)) return value
  const example = key === 'service' ? 'execute-api' : 'eu-west-1'
  throw new ScriptError(`${quote(value)} is not an AWS ${key}. Expected a name such as "${example}".`, {
    path: [key],
  })
}

/** When S3 refuses a signature, it quotes the signed headers in this form too. */
function spacedHex(text: string): string {
  return Buffer.from(text).toString('hex').replace(/../g, '$& ').trim()
}
